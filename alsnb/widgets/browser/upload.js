// Sends a chosen, dropped or pasted file in pieces, each when the one before has arrived.

const MARKUP = `
  <button class="alsnb-action alsnb-open" data-open="">Open a file</button>
  <button class="alsnb-action alsnb-copy" data-paste="">Paste</button>
  <input type="file" hidden>
  <div class="alsnb-paste" hidden>
    <textarea rows="8" spellcheck="false" aria-label="Rows of numbers"
      placeholder="Paste rows from a spreadsheet or a serial monitor here."></textarea>
    <div class="alsnb-buttons">
      <button class="alsnb-action alsnb-primary">Use these rows</button>
      <button class="alsnb-action">Close</button>
    </div>
  </div>`;

function render({ model, el }) {
  el.innerHTML = MARKUP;
  const [button, , input, sheet] = el.children;
  const [area, use, close] = sheet.querySelectorAll("textarea, button");
  const label = button.textContent;
  const panel = () => el.closest(".alsnb");
  const stop = new AbortController();
  let file, about, job;

  async function send(offset) {
    const { name, size } = file;
    const piece = size > model.get("limit") ? null : file.slice(offset, offset + model.get("piece"));
    const message = { ...about, name, size, offset };
    button.textContent = offset ? `Opening, ${Math.round((100 * offset) / size)} %` : label;
    model.send(message, undefined, piece ? [await piece.arrayBuffer()] : []);
  }

  function begin(chosen, more) {
    if (!chosen) return;
    [file, about] = [chosen, { id: Math.random(), ...more }];
    sheet.hidden = true;
    send(0);
  }

  const beginText = (text, job) => text.trim() && begin(new File([text], "pasted.txt"), { job, pasted: true });

  function receive(reply) {
    if (reply.id !== about?.id) return;
    if (reply.next) send(reply.next);
    else button.textContent = label;
  }

  function onDrag(event) {
    const over = event.composedPath().includes(panel()) && event.dataTransfer?.types.includes("Files");
    panel()?.toggleAttribute("data-dropping", Boolean(over) && event.type === "dragover");
    if (!over) return;
    event.preventDefault();
    event.stopPropagation();
    const card = event.composedPath()[0].closest("[data-job]");
    if (event.type === "drop") begin(event.dataTransfer.files[0], { job: card?.dataset.job });
  }

  // Any button of the panel may ask for a file or for rows, and name the job that they are for.
  function onClick(event) {
    const asking = event.composedPath()[0].closest?.("[data-open], [data-paste]");
    if (!panel()?.contains(asking)) return;
    job = asking.closest("[data-job]")?.dataset.job;
    if ("open" in asking.dataset) return input.click();
    sheet.hidden = false;
    area.focus();
    area.select();
  }

  function onPaste(event) {
    const [target] = event.composedPath();
    const ours = panel()?.contains(target) || (target === document.body && el.closest(".alsnb-app"));
    if (!ours || target.matches("input, textarea")) return;
    event.preventDefault();
    event.stopPropagation();
    // A spreadsheet offers its cells both as text and as a picture.
    const text = event.clipboardData.getData("text/plain");
    if (/\d[^]*\n/.test(text) || !event.clipboardData.files.length) beginText(text);
    else begin(event.clipboardData.files[0]);
  }

  input.onchange = () => {
    begin(input.files[0], { job });
    input.value = "";
  };
  use.onclick = () => beginText(area.value, job);
  close.onclick = () => (sheet.hidden = true);
  area.addEventListener("keydown", ({ key }) => key === "Escape" && close.click());
  const handlers = { dragover: onDrag, dragleave: onDrag, drop: onDrag, click: onClick, paste: onPaste };
  for (const [type, handle] of Object.entries(handlers)) {
    window.addEventListener(type, handle, { capture: true, signal: stop.signal });
  }
  model.on("msg:custom", receive);
  return () => {
    stop.abort();
    model.off("msg:custom", receive);
  };
}

export default { render };
