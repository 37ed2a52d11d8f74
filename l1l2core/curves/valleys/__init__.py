"""Which valley of a curve's loss is the right one."""
