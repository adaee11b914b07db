// Sends a chosen or dropped file in pieces, each when the one before has arrived.

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "alsnb-action alsnb-open";
  const label = (button.textContent = "Upload a file");
  const input = el.appendChild(document.createElement("input"));
  Object.assign(input, { type: "file", hidden: true });
  const stop = new AbortController();
  let file, id;

  async function send(offset) {
    const { name, size } = file;
    const piece = size > model.get("limit") ? null : file.slice(offset, offset + model.get("piece"));
    const message = { id, name, size, offset };
    button.textContent = offset ? `Uploading, ${Math.round((100 * offset) / size)} %` : label;
    model.send(message, undefined, piece ? [await piece.arrayBuffer()] : []);
  }

  function begin(chosen) {
    if (!chosen) return;
    [file, id] = [chosen, Math.random()];
    send(0);
  }

  function receive(reply) {
    if (reply.id !== id) return;
    if (reply.next) send(reply.next);
    else button.textContent = label;
  }

  function onDrag(event) {
    const panel = el.closest(".alsnb");
    const over = event.composedPath().includes(panel) && event.dataTransfer?.types.includes("Files");
    panel?.toggleAttribute("data-dropping", Boolean(over) && event.type === "dragover");
    if (!over) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "drop") begin(event.dataTransfer.files[0]);
  }

  button.onclick = () => input.click();
  input.onchange = () => {
    begin(input.files[0]);
    input.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    window.addEventListener(type, onDrag, { capture: true, signal: stop.signal });
  }
  model.on("msg:custom", receive);
  return () => {
    stop.abort();
    model.off("msg:custom", receive);
  };
}

export default { render };
