// Uploading a portfolio.

import { Problem, isProblem, post } from "./api.js";
import { byId, onSubmit } from "./dom.js";
import { clearErrors, focusError, showErrors } from "./errors.js";
import { startJobPanel, watchJob } from "./portfolio-job.js";
import { askQuestions, forgetQuestions } from "./questions.js";

const form = byId("upload");
const status = byId("upload-status");

export function startPortfolio() {
  startJobPanel();
  onSubmit(form, upload);
  form.addEventListener("change", ({ target }) => {
    clearErrors(form);
    status.textContent = "";
    if (target.type === "file") forgetQuestions();
  });
}

async function upload() {
  clearErrors(form);
  status.textContent = "Reading your files…";
  byId("upload-run").disabled = true;
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  try {
    const body = await files();
    const job = await post(`jobs/portfolio?${query}`, body);
    status.textContent = "";
    watchJob(job, body.get("file").name);
  } catch (error) {
    if (!isProblem(error)) return;
    askQuestions(error.errors);
    status.textContent = showErrors(form, error);
    focusError(form);
  } finally {
    byId("upload-run").disabled = false;
  }
}

async function files() {
  const refuse = (name, detail) =>
    new Problem({ detail, errors: [{ pointer: `/${name}`, detail }] });
  const body = new FormData();
  for (const name of ["file", "history"]) {
    const input = byId(`upload-${name}`);
    const [file] = input.files;
    if (!file) continue;
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      // A browser will not read a file that was saved again after it was chosen.
      input.value = "";
      throw refuse(name, "This file has changed since you chose it. Choose it again.");
    }
    body.append(name, file);
  }
  if (!body.has("file")) throw refuse("file", "Choose a file.");
  return body;
}
