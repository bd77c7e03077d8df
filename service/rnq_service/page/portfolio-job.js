// A portfolio's job: its progress, its failed rows and its downloads.

import { get, isProblem, post, request } from "./api.js";
import { byId, el, fill, showNotices, table } from "./dom.js";
import { count, fillRate, list, money, whole } from "./format.js";
import { follow, forget, isRunning } from "./jobs.js";
import { recall, remember } from "./memory.js";

const FAILURES_AT_ONCE = 50;
const PREVIEW = 10;

const downloads = document.querySelectorAll("[data-download]");
let job = null;
let work = new AbortController();

export function startJobPanel() {
  byId("job-cancel").addEventListener("click", () => {
    byId("job-title").focus();
    attempt(() => post(`jobs/${job.id}/cancel`));
  });
  for (const button of downloads) {
    button.addEventListener("click", () => attempt(() => download(button.dataset.download)));
  }
  // A reload must not lose a long job.
  const id = recall("job");
  if (id !== null) track(id, recall("file"));
}

export function watchJob(next, fileName) {
  // Nobody could reach the one before, so it should not go on using the workers.
  if (job && isRunning(job)) forget(job.id);
  remember("job", next.id);
  remember("file", fileName);
  showProgress(next);
  byId("job-title").focus();
  track(next.id, fileName);
}

function track(id, fileName) {
  byId("job-title").textContent = `Results for ${fileName}`;
  work.abort();
  work = new AbortController();
  const { signal } = work;
  fill(byId("job-failures"));
  fill(byId("job-preview"));
  attempt(async () => {
    await follow(id, signal, showProgress);
    if (job.error) byId("job-error").textContent = job.error.detail;
    await showFailures([], signal);
    await showPreview(signal);
  });
}

async function attempt(action) {
  fill(byId("job-error"));
  try {
    await action();
  } catch (error) {
    if (!isProblem(error)) return;
    const retry = el("button", { type: "button", onclick: () => attempt(action) }, "Try again");
    if (error.status === 404) remember("job", null);
    fill(byId("job-error"), error.message, " ", error.status !== 404 && retry);
  }
}

function showProgress(next) {
  job = next;
  const { status, total, done, failed, warnings } = job;
  const lead = {
    queued: "Waiting to start.",
    running: "Planning…",
    succeeded: "Finished.",
    cancelled: "Cancelled.",
    failed: "Stopped.",
  };
  const failures = failed > 0 ? `, and ${whole(failed)} failed` : "";
  byId("job").hidden = false;
  byId("job-status").textContent =
    `${lead[status]} ${whole(done - failed)} of ${count(total, "item")} planned${failures}.`;
  Object.assign(byId("job-progress"), { max: total, value: done });
  byId("job-cancel").hidden = !isRunning(job);
  for (const button of downloads) button.hidden = isRunning(job) || done === 0;
  showNotices(byId("job-warnings"), warnings);
}

async function showFailures(shown, signal) {
  if (job.failed === 0) return;
  const query = `only_failed=true&offset=${shown.length}&limit=${FAILURES_AT_ONCE}`;
  const { total, items } = await get(`jobs/${job.id}/results?${query}`, signal);
  const reason = ({ errors, detail }) =>
    errors?.length ? errors.map((e) => e.detail).join(" ") : detail;
  const rows = [...shown, ...items.map(({ id, error }) => [id ?? "", reason(error)])];
  const more = async () => {
    await attempt(() => showFailures(rows, signal));
    byId("job-failures").querySelector("button")?.focus();
  };
  fill(
    byId("job-failures"),
    el("h3", {}, "Items to mend"),
    table("Failed items", [["Item", "What is wrong"], ...rows], "words"),
    rows.length < total &&
      el(
        "button",
        { type: "button", onclick: more },
        `Show more (${whole(total - rows.length)} left)`,
      ),
  );
}

async function showPreview(signal) {
  const { items } = await get(`jobs/${job.id}/results?limit=${PREVIEW}`, signal);
  const planned = items.filter(({ error }) => !error);
  if (planned.length === 0) return;
  const rows = planned.map(({ id, results: [{ policy, cost, fill_rate }], warnings }) => [
    id,
    list(policy.batch_sizes),
    list(policy.reorder_points),
    money(cost),
    fillRate(fill_rate),
    warnings.length > 0 &&
      el(
        "details",
        {},
        el("summary", {}, count(warnings.length, "warning")),
        warnings.map(({ detail }) => el("p", {}, detail)),
      ),
  ]);
  fill(
    byId("job-preview"),
    el("h3", {}, job.done > PREVIEW ? "The first plans" : "The plans"),
    table("Plans", [
      ["Item", "Batches", "Reorder points", "Cost", "Fill rate", "Warnings"],
      ...rows,
    ]),
    el(
      "p",
      { class: "hint" },
      "Stages are listed customer end first. Open the Excel file in a spreadsheet: it keeps codes such as 00123 whole.",
    ),
  );
}

/** Through the API and not by a plain link, which could not carry the key. */
async function download(extension) {
  const name = `${job.status === "succeeded" ? "" : "partial-"}results.${extension}`;
  const file = await request("GET", `jobs/${job.id}/results.${extension}`, {
    read: (r) => r.blob(),
  });
  const href = URL.createObjectURL(file);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
