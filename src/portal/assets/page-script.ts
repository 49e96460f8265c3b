/** Comforts only: every page works without it. It is text, so that a host's bundler cannot rewrite it. */
export const pageScript = String.raw`
const all = (selector) => document.querySelectorAll(selector);
const address = location.href.split("#")[0];

// A link's token is in the fragment, which no server is sent. Post it, and leave no trace in the history.
function openLink() {
  const form = document.querySelector("form[data-open]");
  const token = new URLSearchParams(location.hash.slice(1)).get("key");
  if (!form || !token) return;
  history.replaceState(null, "", location.pathname);
  form.closest(".card").hidden = true;
  form.elements.link.value = token;
  form.submit();
}

// A notice is shown once, not again on reloading.
function tidyAddress() {
  const url = new URL(address);
  if (!url.searchParams.has("done") && !location.href.endsWith("#")) return;
  url.searchParams.delete("done");
  history.replaceState(null, "", url);
}

function formatTime(iso, precision) {
  const date = new Date(iso);
  return date.toLocaleString(undefined, {
    year: date.getFullYear() === new Date().getFullYear() ? undefined : "numeric",
    month: "short", day: "numeric", hour: "numeric", minute: "2-digit",
    second: precision === "second" ? "2-digit" : undefined,
  });
}

function enhance() {
  for (const time of all("time")) time.textContent = formatTime(time.dateTime, time.dataset.precision);
  for (const title of all("title[data-from]")) {
    title.textContent = formatTime(title.dataset.from) + title.textContent.slice(title.textContent.indexOf("\n"));
  }
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone.replaceAll("_", " ");
  for (const label of all("[data-zone]")) label.textContent = zone;
  for (const button of all("[data-copy]")) button.hidden = false;
}

// Time fields arrive in UTC, are edited in the reader's zone, and are sent in UTC.
function localizeTimeFields() {
  for (const input of all("input[type=datetime-local]")) {
    const time = new Date(input.defaultValue + "Z");
    if (input.defaultValue) input.value = new Date(time - time.getTimezoneOffset() * 60000).toISOString().slice(0, 16);
  }
}

function prepareFormData({ target: form, formData }) {
  for (const input of form.querySelectorAll("input[type=datetime-local]")) {
    if (input.value) formData.set(input.name, new Date(input.value).toISOString().slice(0, 16) + "Z");
    if (!input.offsetParent) formData.delete(input.name);
  }
  if (form.method === "get") for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
}

function submitOnce(event) {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.hasAttribute("aria-busy")) event.preventDefault();
  form.setAttribute("aria-busy", "true");
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  const label = button.querySelector("span");
  try {
    await navigator.clipboard.writeText(source.textContent);
    label.textContent = "Copied";
  } catch {
    // A frame or a plain http page has no clipboard.
    getSelection().selectAllChildren(source);
    label.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (label.textContent = "Copy"), 2000);
}

// A part that awaits news is fetched again, ever more slowly, and replaced when its version changes.
async function follow() {
  for (let wait = 500; wait < 60000; wait *= 1.2) {
    const part = document.querySelector("[data-live]");
    if (!part) return;
    await new Promise((resolve) => setTimeout(resolve, wait));
    const answer = await fetch(address).catch(() => undefined);
    if (!answer?.ok) continue;
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById(part.id);
    if (!fresh || fresh.dataset.live === part.dataset.live) continue;
    const focused = document.activeElement?.id;
    part.replaceWith(fresh);
    enhance();
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }
}

addEventListener("hashchange", openLink);
addEventListener("formdata", prepareFormData, true);
addEventListener("submit", submitOnce);
addEventListener("pageshow", () => all("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy")));
addEventListener("click", ({ target }) => {
  const button = target.closest("[data-copy]");
  if (button) copy(button);
});
addEventListener("input", ({ target }) => {
  // A count that belongs to other settings must not be confirmed.
  if (target.form?.dataset.outdates) document.getElementById(target.form.dataset.outdates)?.remove();
  if (!target.dataset.narrows) return;
  const wanted = target.value.trim().toLowerCase();
  for (const item of document.getElementById(target.dataset.narrows).children) {
    item.hidden = !item.textContent.toLowerCase().includes(wanted);
  }
});
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.dataset.narrows) event.preventDefault();
});

openLink();
tidyAddress();
enhance();
localizeTimeFields();
for (const input of all("[data-narrows]")) input.hidden = false;
document.querySelector(".menu [aria-current]")?.scrollIntoView({ block: "nearest" });
follow();
`;
