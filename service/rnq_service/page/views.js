// The switch between one chain and a portfolio.

import { byId } from "./dom.js";

const buttons = [...document.querySelectorAll("nav [aria-controls]")];
const viewOf = (button) => button.getAttribute("aria-controls");

export function startViews() {
  for (const button of buttons) button.addEventListener("click", () => showView(viewOf(button)));
}

export function showView(id) {
  for (const button of buttons) {
    button.setAttribute("aria-current", viewOf(button) === id);
    byId(viewOf(button)).hidden = viewOf(button) !== id;
  }
}
