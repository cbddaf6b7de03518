// The view of the songs that were learned from stations' titles, for a person to review.
import { pathOf, sendJson } from "../api.js";
import { choice, controls, empty, field, fill, h, heading, valuesOf } from "../dom.js";
import { duration, trackName } from "../formatting.js";
import { form, outcomes, rowButton } from "../forms.js";
import { known } from "../known.js";
import { listing } from "../listing.js";
import { listenButton } from "../player.js";
import { may } from "../session.js";
import { searchField } from "./filters.js";

const STATES = [
  ["", "To review"],
  ["disputed", "Disputed"],
  ["confirmed", "Confirmed"],
];
const TONES = { unconfirmed: "soft", disputed: "warn", confirmed: "good" };

export default function learnedView(refresh) {
  const [outcome, editor] = [outcomes(refresh), h("div")];
  const decide = (track, action, body, done) =>
    outcome.attempt(async () => {
      await sendJson("POST", pathOf("learned", track.id, `/${action}`), body);
      fill(editor);
      return done;
    });

  function edit(onSubmit, button, ...fields) {
    const cancel = h("button", { type: "button", onclick: () => fill(editor) }, "Cancel");
    fill(editor, form(onSubmit, fields, h("button.primary", {}, button), cancel));
    editor.querySelector("input").focus();
  }

  function rename(track) {
    const title = track.learned === "disputed" ? "" : track.title;
    edit(
      (names) => decide(track, "confirm", names, `Confirmed ${names.title}.`),
      "Save and confirm",
      field(`Title of ${track.id}`, h("input", { name: "title", value: title, required: true }), "wide"),
      field("Artist", h("input", { name: "artist", value: track.artist, required: true })),
    );
  }

  const merge = (track) =>
    edit(
      (values) => decide(track, "merge", values, `Merged ${track.title} into ${values.into}.`),
      "Merge",
      field(`Id of the track that ${track.title} really is`, h("input", { name: "into", required: true }), "wide"),
    );
  const reject = (track) =>
    confirm(`Reject ${track.title}? Its plays are voided, and it is not learned again.`) &&
    decide(track, "reject", {}, `Rejected ${track.title}.`);
  const accept = (track) => decide(track, "confirm", {}, `Confirmed ${track.title}.`);

  function actions(track) {
    const button = (text, act) => rowButton(text, track.title, `${text} ${track.id}`, () => act(track));
    return [
      known.recordings.size > 0 && listenButton("learned", track.id, track.title),
      may("editor") && [
        track.learned === "unconfirmed" && button("Confirm", accept),
        button("Rename", rename),
        button("Merge", merge),
        button("Reject", reject),
      ],
    ].flat();
  }

  const filters = controls(refresh, searchField("Title or artist"), field("Show", choice("state", STATES)));
  const list = listing({
    path: "tracks",
    query() {
      const { search, state } = valuesOf(filters);
      return { search, learned: state || ["unconfirmed", "disputed"] };
    },
    columns: [
      ["Song", (track) => [trackName(track), h("div.soft", {}, `Aired as ${track.evidence}`)].flat(), "main"],
      ["Id", (track) => track.id, "tight"],
      ["Length", (track) => duration(track.duration_s), "number"],
      ["State", (track) => h(`span.state.${TONES[track.learned]}`, {}, track.learned), "tight"],
      ["", actions, "number"],
    ],
    whenEmpty: () =>
      empty(
        "No learned songs here",
        "With learning enabled in the config, a song is learned once it has aired twice under its title, on stations whose titles are trusted.",
      ),
    refresh,
  });
  return {
    title: "Learned songs",
    nodes: [heading("Learned songs"), filters, outcome.node, editor, list.node],
    draw: list.draw,
    refreshEveryMs: 30_000,
  };
}
