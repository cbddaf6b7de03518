// The sign-in view, which stands in for every other until someone has signed in.
import { sendJson } from "../api.js";
import { field, h, heading } from "../dom.js";
import { form, outcomes } from "../forms.js";

export default function signInView() {
  const outcome = outcomes();
  const signIn = (values) =>
    outcome.attempt(async () => {
      await sendJson("POST", "session", values);
      location.reload();
    });
  const fields = form(
    signIn,
    field("Name", h("input", { name: "name", autocomplete: "username", required: true })),
    field(
      "Password",
      h("input", {
        name: "password",
        type: "password",
        autocomplete: "current-password",
        required: true,
      }),
    ),
    h("button.primary", {}, "Sign in"),
  );
  return {
    title: "Sign in",
    nodes: [h("div.card.sign-in", {}, heading("Sign in"), fields, outcome.node)],
    draw: async () => {},
  };
}
