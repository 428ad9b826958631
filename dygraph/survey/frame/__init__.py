"""Any table as columns of codes and labels, before anything is decided about them."""
