// JupyterLab takes plain keys, such as the arrows, as commands. Inside a panel they are the controls'.
function render() {
  function onKey(event) {
    const panel = event.target.closest?.(".alsnb");
    const command = event.ctrlKey || event.metaKey || event.altKey || (event.shiftKey && event.key === "Enter");
    panel?.toggleAttribute("data-lm-suppress-shortcuts", !command);
  }
  window.addEventListener("keydown", onKey, true);
  return () => window.removeEventListener("keydown", onKey, true);
}

export default { render };
