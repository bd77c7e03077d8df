// Where a file can be read in two ways, the service names a parameter. Here it becomes a question.

import { byId, el, fill } from "./dom.js";

const QUESTIONS = {
  date_order: [
    "Dates are written",
    { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" },
  ],
  decimal: ["The decimal mark is", { point: "A point: 1,234.5", comma: "A comma: 1.234,5" }],
  period: [
    "Each total covers",
    { day: "A day", week: "A week", month: "A month", quarter: "A quarter", year: "A year" },
  ],
  encoding: [
    "The file’s alphabet is",
    {
      cp1252: "Western European",
      cp1250: "Central European",
      cp1251: "Cyrillic",
      cp1253: "Greek",
      cp1254: "Turkish",
      cp1255: "Hebrew",
      cp1256: "Arabic",
      cp1257: "Baltic",
      cp932: "Japanese",
      gbk: "Chinese, simplified",
      cp950: "Chinese, traditional",
      cp949: "Korean",
    },
  ],
};

const place = byId("questions");

/** Adds a field for each question that these errors raise. Earlier answers stay. */
export function askQuestions(errors) {
  for (const [name, [title, answers]] of Object.entries(QUESTIONS)) {
    const [id, pointer] = [`question-${name}`, `/query/${name}`];
    if (byId(id) || !errors.some((error) => error.pointer === pointer)) continue;
    const options = Object.entries({ "": "Choose…", ...answers }).map(([value, text]) =>
      el("option", { value }, text),
    );
    const select = el("select", { id, name, "data-pointer": pointer }, options);
    place.append(el("div", { class: "field question" }, el("label", { for: id }, title), select));
  }
}

/** An answer about one file must not be applied to the next. */
export const forgetQuestions = () => fill(place);
