// The view of one play: its facts, its history, and the form that corrects or voids it.
import { get, pathOf, sendJson } from "../api.js";
import { empty, facts, field, fill, h, heading, subheading, table, valuesOf } from "../dom.js";
import { dateTime, duration, lufs, listenButtons, playStatus, stationLink, trackName } from "../formatting.js";
import { form, outcomes } from "../forms.js";
import { may } from "../session.js";

const COMPARED = { status: String, track: String, start: dateTime, end: dateTime, altered: String };

const differences = (change) =>
  Object.entries(COMPARED)
    .filter(([name]) => change[`${name}_before`] !== change[`${name}_after`])
    .map(([name, shown]) =>
      h("div", {}, `${name}: ${shown(change[`${name}_before`])} → ${shown(change[`${name}_after`])}`),
    );

const HISTORY_COLUMNS = [
  ["When", (change) => dateTime(change.changed_at), "tight"],
  ["By", (change) => change.user || change.author],
  ["Change", (change) => [h("strong", {}, change.change), change.change !== "added" && differences(change)], "main"],
  ["Reason", (change) => change.reason],
];

const localTime = (iso) => iso.slice(0, 19);

export default function playView(refresh, id) {
  const [summary, history, outcome] = [h("div"), h("div"), outcomes(refresh)];
  const timeInput = (name) => h("input", { type: "datetime-local", name, step: 1, required: true });
  const inputs = { track: h("input", { name: "track", required: true }), start: timeInput("start"), end: timeInput("end") };
  let play;
  let filledWith = {};

  // Only what was changed is sent, since the form's times lack the play's fractions of a second.
  function changes(values) {
    const changed = Object.keys(inputs).filter((name) => values[name] !== filledWith[name]);
    const withOffset = (name) => values[name].padEnd(19, ":00") + play[name].slice(-6);
    return Object.fromEntries(changed.map((name) => [name, name === "track" ? values.track : withOffset(name)]));
  }

  const change = (action, body, done) =>
    outcome.attempt(async () => {
      await sendJson("POST", pathOf("plays", id, `/${action}`), body);
      play = null;
      editor.reset();
      return done;
    });
  const voidPlay = () =>
    editor.reportValidity() && change("void", { reason: valuesOf(editor).reason }, "Voided. Reports now leave it out.");
  const [saveButton, voidButton] = [h("button.primary"), h("button", { type: "button", onclick: voidPlay }, "Void")];
  const editor = form(
    (values) => change("correct", { reason: values.reason, ...changes(values) }, "Saved."),
    field("Track id", inputs.track),
    field("Start", inputs.start),
    field("End", inputs.end),
    field("Reason", h("input", { name: "reason", required: true }), "wide"),
    h("div.end", {}, saveButton, voidButton),
  );
  const editing = h("div", { hidden: true }, subheading("Correct or void"), editor, outcome.node);

  async function draw() {
    const [found, past] = await Promise.all([get(pathOf("plays", id)), get(pathOf("plays", id, "/history"))]);
    if (!play || play.status === "playing") {
      for (const [name, input] of Object.entries(inputs)) {
        input.value = name === "track" ? found.track : localTime(found[name]);
      }
      filledWith = valuesOf(editor);
    }
    play = found;
    editing.hidden = !may("editor") || play.status === "playing";
    voidButton.hidden = play.status === "void";
    saveButton.textContent = play.status === "void" ? "Restore" : "Correct";
    fill(
      summary,
      facts(
        ["Track", trackName(play)],
        ["Station", stationLink(play.station)],
        [`Start (UTC${play.start.slice(-6)})`, dateTime(play.start)],
        ["Length", duration(play.duration_s)],
        ["Share aired", `${Math.round(100 * play.coverage)} %`],
        ["Status", playStatus(play)],
        ["Loudness", lufs(play.loudness_lufs)],
        ["Source", play.source],
        ["Audio", listenButtons(play)],
      ),
    );
    fill(
      history,
      subheading("History"),
      past.items.length ? table(HISTORY_COLUMNS, past.items) : empty("Never changed", "It is as it was first logged."),
    );
  }

  const nodes = [heading("Play", h("span.soft", {}, id)), summary, editing, history];
  return { title: "Play", nodes, draw, refreshesOnEvents: true };
}
