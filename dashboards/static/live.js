// Keeps a page in step with the server, and says so when it cannot.
// The server sends the page's whole HTML whenever that changes. Only what differs is touched,
// so that focus, selections and the figures stay as they are.

const SILENCE_MS = 6000; // the server beats every second
const FIRST_SILENCE_MS = 20000; // a slow device needs time to load the figures
let dueAt = performance.now() + FIRST_SILENCE_MS;
let heardAt = new Date();
let wasGone = false;

function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old === document.activeElement && old.nodeName === "INPUT") return; // someone is typing there
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (!old.dataset.slot) morphChildren(old, fresh);
}

function morphChildren(parent, freshParent) {
  const key = (node) => node.dataset?.slot || node.id || "";
  const wanted = new Set([...freshParent.childNodes].map(key));
  for (const old of [...parent.childNodes]) if (key(old) && !wanted.has(key(old))) old.remove();
  let next = parent.firstChild;
  for (const fresh of [...freshParent.childNodes]) {
    let match = next;
    while (match && key(fresh) && key(match) !== key(fresh)) match = match.nextSibling;
    if (match?.nodeName !== fresh.nodeName || key(match) !== key(fresh)) {
      parent.insertBefore(fresh, next);
      continue;
    }
    while (next !== match) next = dropped(next);
    morph(match, fresh);
    next = match.nextSibling;
  }
  while (next) next = dropped(next);
}

function dropped(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}

// Figures and controls wait in #wings while the page has no slot for them.
const parts = [...document.querySelectorAll("[data-part]")];
function placeParts() {
  for (const part of parts) {
    const slot = document.querySelector(`[data-slot="${part.dataset.part}"]`) ?? document.getElementById("wings");
    if (part.parentNode !== slot) slot.append(part);
  }
}
placeParts();

function entitle() {
  document.title = document.querySelector("[data-title]").dataset.title;
}

window.beamwatch = {
  show(html) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    morphChildren(document.getElementById("page"), fresh.content);
    placeParts();
    entitle();
    if (document.querySelector("[data-reload]")) location.reload(); // it needs figures that it was not sent
  },
  beat() {
    dueAt = performance.now() + SILENCE_MS;
    heardAt = new Date();
    wasGone = false;
    document.body.dataset.link = "live";
    entitle();
  },
};

async function watch() {
  if (performance.now() > dueAt) {
    document.body.dataset.link = "lost";
    document.title = "Connection lost · Beamwatch";
    document.getElementById("heard-at").textContent = heardAt.toLocaleTimeString();
    const back = await fetch("assets/icon.svg", { cache: "no-store", signal: AbortSignal.timeout(SILENCE_MS) })
      .then((answer) => answer.ok || answer.status === 401, () => false);
    // A server that never went away may only be slow, and gets a little longer.
    if (back && (wasGone || performance.now() > dueAt + SILENCE_MS)) return location.reload();
    wasGone ||= !back;
  }
  setTimeout(watch, 1000);
}
watch();
