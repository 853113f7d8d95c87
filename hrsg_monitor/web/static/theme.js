// A plain script, so that it runs before the first paint and a dark room sees no white flash.
document.documentElement.dataset.theme =
  localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
