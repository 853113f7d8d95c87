import { post } from "./api.js";
import { $, say } from "./dom.js";

$("form").onsubmit = async (event) => {
  event.preventDefault();
  try {
    await post("/api/login", Object.fromEntries(new FormData(event.target)));
    const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location);
    location.assign(next.origin === location.origin ? next.href : "/");
  } catch (error) {
    say($("#failure"), error.message);
  }
};
