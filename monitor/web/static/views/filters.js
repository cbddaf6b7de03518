// The controls that the play log and the charts share.
import { allStations, link } from "../api.js";
import { choice, field, h } from "../dom.js";

export const KINDS = [
  ["song", "Songs"],
  ["ad", "Ads"],
  ["jingle", "Jingles"],
];
export const kindField = () => field("Kind", choice("kind", [["", "All"], ...KINDS]));

export function stationField() {
  const select = choice("station", [["", "All"]]);
  allStations().then(
    (stations) =>
      select.append(...stations.map(({ id, name }) => h("option", { value: id }, name))),
    () => {}, // the view's own request reports the trouble
  );
  return field("Station", select);
}

/** Download links for a report. Call `point` whenever its query changes. */
export function exportLinks(report) {
  const links = ["csv", "xlsx"].map((format) => [
    format,
    h("a.button", {}, `Export ${format.toUpperCase()}`),
  ]);
  const point = (query) => {
    for (const [format, node] of links) node.href = link(`reports/${report}`, { ...query, format });
  };
  return {
    node: h(
      "div.end",
      {},
      links.map(([, node]) => node),
    ),
    point,
  };
}
