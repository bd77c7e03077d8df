// Solve a system through the generated types. docs/api.md says how to generate rnq.d.ts.
import createClient from "openapi-fetch";
import type { components, paths } from "./rnq.js";

const client = createClient<paths>({ baseUrl: "http://127.0.0.1:8000" });

const system: components["schemas"]["SerialSystem"] = {
  demand: { rate: 5, size: { type: "geometric", mean: 2.5 } },
  fill_rate_target: 0.95,
  stages: [
    { name: "store", local_holding_cost: 2, lead_time: 1, order_cost: 10 },
    { name: "depot", local_holding_cost: 1, lead_time: 3, order_cost: 40, batch_multiple: 12 },
  ],
};

const { data, error } = await client.POST("/heuristic", {
  params: { query: { method: "refined" } },
  body: system,
});

if (error) {
  console.error(error.code, error.detail);
  for (const { pointer, detail } of error.errors ?? []) console.error(pointer, detail);
} else {
  console.log(data.policy.batch_sizes, data.cost.total.toFixed(2));
}

// @ts-expect-error The types know the methods.
export const unknownMethod = () => client.POST("/heuristic", { params: { query: { method: "best" } }, body: system });
