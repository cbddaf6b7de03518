// The view in which an admin adds and removes users, and makes and revokes their tokens.
import { get, sendJson } from "../api.js";
import { choice, empty, field, fill, h, heading, table } from "../dom.js";
import { dateTime } from "../formatting.js";
import { form, outcomes, rowButton } from "../forms.js";
import { session } from "../session.js";

const ROLES = [
  ["viewer", "Viewer: reads"],
  ["editor", "Editor: also changes things"],
  ["admin", "Admin: also manages users"],
];
const names = (text = "") =>
  text
    .split(";")
    .map((name) => name.trim())
    .filter(Boolean);
const pathOf = (user) => `users/${encodeURIComponent(user.name)}`;

export default function usersView(refresh) {
  const outcome = outcomes(refresh);
  const [users, tokens, actions] = [h("div"), h("div"), h("div")];
  const isFirst = !session.has_users;

  const add = ({ name, password, role = "admin", labels, campaigns }, sent) =>
    outcome.attempt(async () => {
      const limits = { labels: names(labels), campaigns: names(campaigns) };
      const user = await sendJson("POST", "users", { name, password, role, ...limits });
      if (isFirst) await sendJson("POST", "session", { name, password }).then(() => location.reload());
      sent.reset();
      return `Added ${user.name}.`;
    });

  function roleChoice(user) {
    const select = choice("role", ROLES);
    select.value = user.role;
    select.setAttribute("aria-label", `Role of ${user.name}`);
    select.dataset.key = `role-${user.name}`;
    select.onchange = () =>
      outcome.attempt(() => sendJson("PATCH", pathOf(user), { role: select.value }).then(() => ""));
    return select;
  }

  function userButtons(user) {
    const newToken = async () => {
      const { token } = await sendJson("POST", "tokens", { user: user.name });
      return `Copy this token now, since it cannot be shown again:\n${token}`;
    };
    const remove = () => sendJson("DELETE", pathOf(user)).then(() => `Removed ${user.name}.`);
    return [
      rowButton("New token", `for ${user.name}`, `token-${user.name}`, () => outcome.attempt(newToken)),
      rowButton("Remove", user.name, user.name, () => confirm(`Remove ${user.name}?`) && outcome.attempt(remove)),
    ];
  }

  const revoke = ({ id }) => outcome.attempt(() => sendJson("DELETE", `tokens/${id}`).then(() => "Revoked."));
  const userColumns = [
    ["Name", (it) => h("strong", {}, it.name), "main"],
    ["Role", roleChoice],
    ["Sees only", (it) => [...it.labels, ...it.campaigns].join("; ")],
    ["", userButtons, "number"],
  ];
  const tokenColumns = [
    ["Token", (it) => [h("code", {}, it.id), " ", it.note], "main"],
    ["User", (it) => it.user],
    ["Made (UTC)", (it) => dateTime(it.created), "tight"],
    ["", (it) => rowButton("Revoke", it.id, it.id, () => revoke(it)), "number"],
  ];
  const actionColumns = [
    ["When (UTC)", (it) => dateTime(it.at), "tight"],
    ["Who", (it) => it.user],
    ["What", (it) => `${it.action} ${it.subject}`, "main"],
  ];

  async function draw() {
    const lists = await Promise.all([get("users"), get("tokens"), get("actions", { limit: 20 })]);
    const show = (node, title, columns, { items }) =>
      fill(node, items.length > 0 && [h("h2.subheading", {}, title), table(columns, items)]);
    show(users, "Users", userColumns, lists[0]);
    show(tokens, "API tokens", tokenColumns, lists[1]);
    show(actions, "Latest changes", actionColumns, lists[2]);
  }

  const limits = (name, label) => field(label, h("input", { name, placeholder: "All, or A; B" }));
  const fields = form(
    add,
    field("Name", h("input", { name: "name", required: true, autocomplete: "off" })),
    field(
      "Password",
      h("input", { name: "password", type: "password", required: true, autocomplete: "new-password" }),
    ),
    !isFirst && [
      field("Role", choice("role", ROLES)),
      limits("labels", "A viewer's labels"),
      limits("campaigns", "A viewer's campaigns"),
    ],
    h("button.primary", {}, isFirst ? "Become the admin" : "Add user"),
  );
  const advice = "Add yourself as the first admin. From then on, everyone has to sign in.";
  const nodes = [heading("Users"), isFirst && empty("Nobody has to sign in yet", advice), fields];
  return { title: "Users", nodes: [...nodes, outcome.node, users, tokens, actions], draw };
}
