function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.textContent = "Upload a file";
  const input = el.appendChild(document.createElement("input"));
  Object.assign(input, { type: "file", hidden: true });
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const buffers = file.size <= model.get("limit") ? [await file.arrayBuffer()] : [];
    model.send({ name: file.name, size: file.size }, undefined, buffers);
    input.value = "";
  };
}

export default { render };
