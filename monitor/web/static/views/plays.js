// The play log view: plays, newest first, with search and export.
import { controls, empty, heading, valuesOf } from "../dom.js";
import { listing } from "../listing.js";
import { PLAY_COLUMNS } from "../formatting.js";
import { dateField, exportLinks, kindField, searchField, stationField } from "./filters.js";

export default function playsView(refresh) {
  const exports = exportLinks("plays");
  const form = controls(
    refresh,
    searchField(),
    stationField(),
    kindField(),
    dateField("From", "from"),
    dateField("To", "to"),
    exports.node,
  );
  const list = listing({
    path: "plays",
    query: () => ({ ...valuesOf(form), order: "newest" }),
    columns: PLAY_COLUMNS,
    whenEmpty: () =>
      Object.values(valuesOf(form)).some(Boolean)
        ? empty("No plays match", "Try fewer words, or a longer period.")
        : empty(
            "No plays yet",
            "A play shows here a few seconds after a catalog track goes on air.",
          ),
    refresh,
  });

  function draw() {
    exports.setQuery(valuesOf(form));
    return list.draw();
  }

  return {
    title: "Play log",
    nodes: [heading("Play log"), form, list.node],
    draw,
    // A search may read the whole log, so it is not repeated for every new play.
    get refreshesOnEvents() {
      return !valuesOf(form).search;
    },
  };
}
