// The API key: asked for when the service refuses a request, and kept for this tab only.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

let key = recall("key");
let asking = null;

export const currentKey = () => key;

/** Resolves to whether there is now another key to try. Requests share one question. */
export function replaceKey(refused) {
  if (key !== refused) return Promise.resolve(true);
  asking ??= ask().finally(() => (asking = null));
  return asking;
}

async function ask() {
  const dialog = byId("key-dialog");
  byId("key-refused").hidden = key === null;
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  const given = dialog.returnValue === "use";
  if (given) {
    // A header holds bytes, and the service reads the key as UTF-8.
    key = String.fromCharCode(...new TextEncoder().encode(byId("key").value.trim()));
    remember("key", key);
  }
  byId("key").value = "";
  return given;
}
