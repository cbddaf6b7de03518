// What repeats on air and is not in the catalog.

import { empty, h, heading } from "../dom.js";
import { listing } from "../listing.js";
import { listenButton } from "../player.js";
import { length, moment } from "../words.js";

const itemName = (item) => [
  h("strong", {}, item.id),
  item.type !== "repeat" && h("span.kind.jingle", {}, item.type),
  item.hint && h("span.soft", {}, ` · ${item.hint}`),
];

export function discoveriesView(refresh) {
  const list = listing({
    path: "discoveries",
    query: () => ({}),
    columns: [
      ["Item", itemName, "main"],
      ["Length", (item) => length(item.duration_s), "number"],
      ["Airings", (item) => item.count, "number"],
      ["Stations", (item) => item.stations.join(", ")],
      ["First", (item) => moment(item.first), "tight"],
      ["Last", (item) => moment(item.last), "tight"],
      ["", (item) => listenButton("discoveries", item.id, item.id), "number"],
    ],
    whenEmpty: () =>
      empty("Nothing discovered yet", "Search the archive with ", h("code", {}, "monitor discover"), "."),
    refresh,
  });
  const advice = h(
    "p.soft",
    {},
    "To log an item from now on and in the past: ",
    h("code", {}, "monitor discover adopt ID --title TEXT"),
  );
  return { title: "Discoveries", nodes: [heading("Discoveries"), advice, list.node], draw: list.draw };
}
