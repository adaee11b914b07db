// JupyterLab takes plain keys, such as the arrows, as commands. In a panel they go to the controls.
function render() {
  function onKey({ target, key, ctrlKey, metaKey, altKey, shiftKey }) {
    if (!target.closest?.(".alsnb")) return;
    const command = ctrlKey || metaKey || altKey || (shiftKey && key === "Enter");
    target.toggleAttribute("data-lm-suppress-shortcuts", !command);
  }
  window.addEventListener("keydown", onKey, true);
  return () => window.removeEventListener("keydown", onKey, true);
}

export default { render };
