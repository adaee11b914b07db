// What a panel needs of its page: keys, the buttons inside its HTML, the clipboard and downloads.

const FIELDS = "input[data-action]";
const TEXT = "input[type=text], input[type=number], textarea";
const KEYS = { Delete: "delete", Backspace: "delete" };

const selectorOf = ({ localName, dataset }) =>
  `${localName}[data-action="${dataset.action}"][data-value="${CSS.escape(dataset.value)}"]`;

function save(name, bytes) {
  const url = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

// Browsers let a page copy only during a click, so the clipboard is given a promise of the text.
async function copy(text) {
  try {
    const blob = text.then((words) => new Blob([words], { type: "text/plain" }));
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })]);
    return true;
  } catch {
    const words = await text; // A page that is not served securely has only the older way.
    const fill = (event) => (event.clipboardData.setData("text/plain", words), event.preventDefault());
    document.addEventListener("copy", fill);
    const copied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    return copied;
  }
}

function flash(button, words) {
  button.dataset.flash = words;
  setTimeout(() => delete button.dataset.flash, 2000);
}

function render({ model, el }) {
  const stop = new AbortController();
  const awaited = new Map();
  const panel = () => el.closest(".alsnb");
  let focused, typing;

  function ask(action, value, typed) {
    const id = Math.random();
    model.send({ id, action, value, typed });
    return new Promise((resolve) => awaited.set(id, resolve));
  }

  function receive(reply, buffers) {
    awaited.get(reply.id)?.({ ...reply, bytes: buffers?.[0] });
    awaited.delete(reply.id);
  }

  async function act(control) {
    const { action, value } = control.dataset;
    focused = selectorOf(control);
    const reply = ask(action, value, control.matches(FIELDS) ? control.value : undefined);
    if (action === "copy") {
      const text = reply.then(({ bytes }) => (bytes ? new TextDecoder().decode(bytes) : Promise.reject()));
      return flash(control, (await copy(text).catch(() => false)) ? "Copied" : "Not copied");
    }
    const { name, bytes } = await reply;
    if (bytes) save(name, bytes);
  }

  // New HTML replaces the control that had the focus, with whatever was being typed in it.
  const rewritten = new MutationObserver(() => {
    const asking = panel()?.querySelector("[data-focus]");
    asking?.removeAttribute("data-focus");
    if (asking) return asking.focus({ preventScroll: true });
    // While the control is away, the focus waits on the verdict.
    const active = document.activeElement;
    if (!focused || (active !== document.body && !active?.matches("[role=status]"))) return;
    const again = panel()?.querySelector(focused);
    if (again && typing?.selector === focused) again.value = typing.text;
    (again ?? panel()?.querySelector(".alsnb-side [role=status]"))?.focus({ preventScroll: true });
  });

  // JupyterLab takes plain keys, such as the arrows, as commands. In a panel they go to the controls.
  function onKey(target, event) {
    const { key, ctrlKey, metaKey, altKey, shiftKey } = event;
    const [inText, held] = [target.matches(TEXT), ctrlKey || metaKey];
    const action = !inText && (held ? key === "z" && "undo" : KEYS[key]);
    if (action || (key === "Enter" && target.matches("input") && inText && !held && !shiftKey)) {
      event.preventDefault();
      event.stopPropagation();
      // JupyterLab cancels the input that Enter makes, so the browser would report no change.
      return action ? ask(action, "") : target.dispatchEvent(new Event("change", { bubbles: true }));
    }
    const command = (held && !"acvx".includes(key)) || altKey || (shiftKey && key === "Enter");
    target.toggleAttribute("data-lm-suppress-shortcuts", !command);
  }

  function onClick(target) {
    const control = target.closest("button[data-action], tr[data-action]");
    if (control) act(control);
  }

  function onFocus(target) {
    focused = target.dataset.action ? selectorOf(target) : target.matches("[role=status]") ? focused : null;
    if (!target.matches(FIELDS)) return;
    // A change does not leave a shadow root, so it is heard at the field. A field that is being
    // replaced also reports one, which the user did not mean.
    target.oninput = () => (typing = { selector: focused, text: target.value });
    target.onchange = () => queueMicrotask(() => {
      if (!target.isConnected || target.value === (target.sent ?? target.defaultValue)) return;
      [target.sent, typing] = [target.value, null];
      act(target);
    });
  }

  function listen(type, handle) {
    const ours = (event) => {
      const [target] = event.composedPath();
      if (!panel()?.contains(target)) return (focused = null);
      rewritten.observe(panel(), { childList: true, subtree: true });
      handle(target, event);
    };
    window.addEventListener(type, ours, { capture: true, signal: stop.signal });
  }
  listen("keydown", onKey);
  listen("click", onClick);
  listen("focusin", onFocus);
  model.on("msg:custom", receive);

  return () => {
    stop.abort();
    rewritten.disconnect();
    model.off("msg:custom", receive);
  };
}

export default { render };
