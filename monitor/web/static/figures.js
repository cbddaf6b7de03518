// Draws counts as charts. Charts.css styles a plain table, so a screen reader gets the numbers.
import { h } from "./dom.js";

// Columns whose counts would take more room than this show only the largest, as their scale.
const MOST_CHARS_ACROSS = 45;

/** Each row is { label, count }, and may have `text` to show in place of the count, and a `title`. */
function figure(caption, classes, rows, ...below) {
  const most = Math.max(1, ...rows.map((row) => row.count));
  const line = ({ label, count, text, title = typeof label === "string" ? label : "" }) => {
    const cell = h("td", {}, h("span.data.outside", {}, text ?? count.toLocaleString()));
    cell.classList.toggle("largest", count === most && rows.find((row) => row.count === most).label === label);
    cell.style.setProperty("--size", count / most);
    return h("tr", { title }, h("th", { scope: "row" }, h("span.name", {}, label)), cell);
  };
  const chart = h(`table.charts-css.show-primary-axis.${classes}`, {}, h("tbody", {}, rows.map(line)));
  return h("figure.card.chart", {}, h("figcaption", {}, caption), chart, below);
}

export const barChart = (caption, rows) => figure(caption, "bar.show-labels.data-spacing-3", rows);

/** Draws columns from left to right, with only the first label and the last in view. */
export function columnChart(caption, rows) {
  const ends = [rows[0], rows.at(-1)].map((row) => h("span", {}, row.label));
  const digits = String(Math.max(...rows.map((row) => row.count))).length;
  const classes = rows.length * (digits + 1) > MOST_CHARS_ACROSS ? "column.dense" : "column.data-spacing-2";
  return figure(caption, classes, rows, h("div.minutes.soft", { "aria-hidden": true }, ends));
}
