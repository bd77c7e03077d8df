// Following a background job.

import { get, request } from "./api.js";

export const isRunning = (job) => job.status === "queued" || job.status === "running";

/** Reports the job until it ends, and resolves to its last state. */
export async function follow(id, signal, report) {
  for (let pause = 100; ; pause = Math.min(1.3 * pause, 700)) {
    const job = await get(`jobs/${id}`, signal);
    report(job);
    if (!isRunning(job)) return job;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** Stops a job and frees its room. Should this fail, the job expires by itself. */
export function forget(id) {
  request("DELETE", `jobs/${id}`, { read: (response) => response.text() }).catch(() => {});
}
