import { post } from "./api.js";
import { $, say } from "./dom.js";

$("form").onsubmit = async (event) => {
  event.preventDefault();
  try {
    await post("/api/login", Object.fromEntries(new FormData(event.target)));
    location.assign("/");
  } catch (error) {
    say($("#failure"), error instanceof TypeError ? "The service does not answer." : error.message);
  }
};
