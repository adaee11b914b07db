"""The browser's side: scripts and styles, and the widgets that carry their messages."""
