export const silentReporter = {
  step: (_title, work) => work({ progress() {}, detail() {} }),
  info() {},
  warn() {},
  debug() {},
  async confirm() {},
};
