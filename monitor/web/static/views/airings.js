// The table of a proof's airings. Proofs and campaigns share it.
import { addressOf } from "../address.js";
import { forBrowser } from "../advice.js";
import { h, link, table } from "../dom.js";
import { dateTime, timeOfDay } from "../formatting.js";
import { hasAudio, stationName } from "../known.js";
import { differenceButton, listenButton } from "../player.js";

export const PAGE_AIRINGS = 100;
const TONES = {
  aired: "good",
  altered: "bad",
  missed: "bad",
  "not verifiable": "soft",
  unbooked: "soft",
};
const DAY_MS = 24 * 3600 * 1000;

function booked(row) {
  if (row.booked_to === row.booked_from) return dateTime(row.booked_from);
  const isFlight = Date.parse(row.booked_to) - Date.parse(row.booked_from) > DAY_MS;
  const isWholeDay = !isFlight && [row.booked_from, row.booked_to].every((it) => timeOfDay(it) === "00:00:00");
  if (isWholeDay) return `${row.booked_from.slice(0, 10)}, all day`;
  return `${dateTime(row.booked_from)} to ${(isFlight ? dateTime : timeOfDay)(row.booked_to)}`;
}

function listen(row) {
  if (!row.play || !hasAudio({ station: row.station, kind: "ad", start: row.start, end: row.start })) return null;
  return [row.status === "altered" && differenceButton(row.play, row.spot), listenButton("plays", row.play, row.spot)];
}

const columns = (titles) => [
  ["Row", (row) => row.row, "number"],
  ["Spot", (row) => h("strong", {}, Object.hasOwn(titles, row.spot) ? link(addressOf("catalog", row.spot), titles[row.spot] || row.spot) : row.spot), "main"],
  ["Station", (row) => stationName(row.station)],
  ["Booked", booked],
  ["Result", (row) => h(`span.state.${TONES[row.status] ?? "warn"}`, {}, row.status)],
  ["Aired", (row) => row.play && link(addressOf("plays", row.play), dateTime(row.start)), "tight"],
  ["Note", (row) => row.note && h("span.soft", {}, forBrowser(row.note))],
  ["", listen, "number"],
];

/** Builds the table. `titles` has the titles of spots by their ids. */
export const airingsTable = (rows, titles = {}) => table(columns(titles), rows);
