// What a panel needs of its page: keys, the buttons inside its HTML, the clipboard and downloads.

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
  let focused;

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
    focused = `[data-action="${action}"][data-value="${CSS.escape(value)}"]`;
    const reply = ask(action, value, control.matches("input") ? control.value : undefined);
    if (action === "copy") {
      const text = reply.then(({ bytes }) => (bytes ? new TextDecoder().decode(bytes) : Promise.reject()));
      return flash(control, (await copy(text).catch(() => false)) ? "Copied" : "Not copied");
    }
    const { name, bytes } = await reply;
    if (bytes) save(name, bytes);
  }

  // New HTML replaces the button that had the focus, and the keyboard would lose its place.
  const rewritten = new MutationObserver(() => {
    if (!focused || document.activeElement !== document.body) return;
    (panel()?.querySelector(focused) ?? panel()?.querySelector(".alsnb-verdict"))?.focus({ preventScroll: true });
  });

  // JupyterLab takes plain keys, such as the arrows, as commands. In a panel they go to the controls.
  function onKey(target, event) {
    const { key, ctrlKey, metaKey, altKey, shiftKey } = event;
    if ((ctrlKey || metaKey) && key === "z" && !target.matches("input[type=text], input[type=number]")) {
      event.preventDefault();
      event.stopPropagation();
      return ask("undo", "");
    }
    const command = ctrlKey || metaKey || altKey || (shiftKey && key === "Enter");
    target.toggleAttribute("data-lm-suppress-shortcuts", !command);
  }

  function onClick(target) {
    const control = target.closest("button[data-action], tr[data-action]");
    rewritten.observe(panel(), { childList: true, subtree: true });
    focused = null;
    if (control) act(control);
  }

  function listen(type, handle) {
    const ours = (event) => {
      const [target] = event.composedPath();
      if (panel()?.contains(target)) handle(target, event);
      else focused = null;
    };
    window.addEventListener(type, ours, { capture: true, signal: stop.signal });
  }
  listen("keydown", onKey);
  listen("click", onClick);
  // A change does not leave a shadow root, so it is heard at the field.
  listen("focusin", (target) => target.matches("input[data-action]") && (target.onchange = () => act(target)));
  model.on("msg:custom", receive);

  return () => {
    stop.abort();
    rewritten.disconnect();
    model.off("msg:custom", receive);
  };
}

export default { render };
