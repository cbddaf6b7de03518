// The filings view: says what a collecting society's report lacks, and downloads it.
import { addressOf } from "../address.js";
import { get, save, send } from "../api.js";
import { choice, controls, empty, field, fill, h, heading, link, notice, valuesOf } from "../dom.js";
import { counted } from "../formatting.js";
import { outcomes, sentence } from "../forms.js";
import { known } from "../known.js";
import { dateField, daysAgo, stationField } from "./filters.js";

const SOCIETIES = [
  ["soundexchange", "SoundExchange"],
  ["npr", "NPR"],
  ["suisa", "SUISA"],
];
const SHOWN_NOTES = 50;
const MOST_CHECKED_UNASKED = 3;

export default function filingsView(refresh) {
  const [body, outcome] = [h("div"), outcomes()];
  let checksAll = false;
  const lastMonthEnd = daysAgo(new Date().getDate());
  const serviceFields = [
    field("Service name", h("input", { name: "service", size: 14 })),
    field("Category", h("input", { name: "category", size: 3 })),
    field("Tuning hours", h("input", { name: "tuning_hours", size: 8, inputMode: "decimal" })),
  ];
  const download = (text, format) => {
    const work = async () => save(await send("reports/filing", { ...valuesOf(form), format }));
    return h("button", { type: "button", onclick: () => outcome.attempt(work, "One moment…") }, text);
  };
  const form = controls(
    refresh,
    field("Society", choice("society", SOCIETIES)),
    stationField(),
    dateField("From", "from", `${lastMonthEnd.slice(0, 8)}01`),
    dateField("To", "to", lastMonthEnd),
    field("Unconfirmed songs", choice("include_learned", [["", "Leave out"], ["true", "Include"]])),
    serviceFields,
    h("div.end", {}, download("Download the filing"), download("Export XLSX", "xlsx")),
  );

  async function draw() {
    for (const node of serviceFields) node.hidden = node.control.disabled = valuesOf(form).society !== "soundexchange";
    if (!valuesOf(form).station && known.stations.size > MOST_CHECKED_UNASKED && !checksAll) {
      const onclick = () => {
        checksAll = true;
        refresh({ isAwaited: true });
      };
      const button = h("button.more", { onclick }, `Check all ${known.stations.size}`);
      fill(body, empty("Choose a station", "A filing of all stations reads every play of the period.", button));
      return;
    }
    let filing;
    try {
      filing = await get("reports/filing/check", valuesOf(form));
    } catch (error) {
      fill(body, notice(sentence(error.message), "bad"));
      return;
    }
    const { plays, notes } = filing;
    const more = notes.length > SHOWN_NOTES ? [`And ${counted(notes.length - SHOWN_NOTES, "other note")}.`] : [];
    const lacking = link(addressOf("catalog", "", { kind: "song", lacks: "isrc" }), "songs that lack an ISRC");
    fill(
      body,
      notes.length > 0 && notice([...notes.slice(0, SHOWN_NOTES), ...more].join("\n")),
      empty(`The filing has ${counted(plays, "play")}`, "Before you send it, see the ", lacking, "."),
    );
  }

  return { title: "Filings", nodes: [heading("Filings"), form, outcome.node, body], draw };
}
