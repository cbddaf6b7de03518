// The catalog view: lists, uploads and removes tracks.
import { send, upload } from "../api.js";
import { choice, controls, empty, field, fill, h, heading, notice, valuesOf } from "../dom.js";
import { jobList } from "../jobs.js";
import { listing } from "../listing.js";
import { duration, lufs, musicalKey, tempo, trackName } from "../formatting.js";
import { may } from "../session.js";
import { KINDS, kindField, searchField } from "./filters.js";

const QUEUE_FULL_PAUSE_MS = 3000;
const LACKING = [
  ["", "No filter"],
  ["isrc", "An ISRC"],
  ["artist", "An artist"],
  ["album", "An album"],
  ["label", "A label"],
  ["composer", "A composer"],
];

export default function catalogView(refresh) {
  const outcome = h("div", { role: "status" });
  const files = h("input", { type: "file", multiple: true, required: true });
  const kind = choice("kind", KINDS);
  const jobs = jobList((job) => job.kind === "import", refresh);

  /** Hands a file to the daemon, waiting while its queue is full. Returns any error's notice. */
  async function addOne(file, query) {
    for (;;) {
      try {
        await upload("jobs/import", query, file);
        return null;
      } catch (error) {
        if (error.status !== 429) return notice(`${file.name}: ${error.message}`, "bad");
      }
      await new Promise((resolve) => setTimeout(resolve, QUEUE_FULL_PAUSE_MS));
    }
  }

  async function addAll(chosen) {
    const [query, failures] = [{ kind: kind.value }, []];
    files.value = "";
    for (const [n, file] of chosen.entries()) {
      const progress = `Uploading ${file.name} (${n + 1} of ${chosen.length}). Keep this tab open.`;
      fill(outcome, failures, notice(progress, "soft"));
      failures.push(await addOne(file, query));
      refresh();
    }
    fill(outcome, failures);
  }

  async function remove(track) {
    if (!confirm(`Remove ${track.id} from the catalog? Its plays stay in the log.`)) return;
    await send(`tracks/${encodeURIComponent(track.id)}`, {}, { method: "DELETE" }).then(
      () => fill(outcome, notice(`Removed ${track.id}.`, "good")),
      (error) => fill(outcome, notice(error.message, "bad")),
    );
    refresh();
  }

  const removeButton = (track) =>
    h(
      "button.quiet",
      { onclick: () => remove(track), "aria-label": `Remove ${track.id}`, "data-key": track.id },
      "Remove",
    );
  const search = controls(refresh, searchField(), kindField(), field("Lacking", choice("lacks", LACKING)));
  const list = listing({
    path: "tracks",
    query: () => valuesOf(search),
    columns: [
      ["Track", trackName, "main"],
      ["Id", (track) => track.id],
      ["Label", (track) => track.label],
      ["ISRC", (track) => track.isrc, "tight"],
      ["Tempo, key, loudness", (track) => [tempo(track), musicalKey(track), lufs(track.loudness_lufs)].filter(Boolean).join(", ")],
      ["Length", (track) => duration(track.duration_s), "number"],
      ["", (track) => may("editor") && removeButton(track), "number"],
    ],
    whenEmpty: (query) =>
      Object.values(query).some(Boolean)
        ? empty("No tracks match", "Try fewer words or filters.")
        : empty(
            "The catalog is empty",
            "Upload audio above, or import whole folders with ",
            h("code", {}, "monitor catalog add"),
            ".",
          ),
    refresh,
  });
  const adding = (filesOf) => (event) => {
    event.preventDefault();
    addAll([...filesOf(event)]);
  };
  const uploadForm = h(
    "form.controls.drop",
    {
      onsubmit: adding(() => files.files),
      ondrop: adding((event) => event.dataTransfer.files),
      ondragover: (event) => event.preventDefault(),
    },
    field("Audio files, chosen or dropped here", files, "wide"),
    field("Add as", kind),
    h("button.primary", {}, "Upload"),
  );
  return {
    title: "Catalog",
    nodes: [heading("Catalog"), may("editor") && uploadForm, outcome, jobs.node, search, list.node],
    draw: () => jobs.draw().then(list.draw),
  };
}
