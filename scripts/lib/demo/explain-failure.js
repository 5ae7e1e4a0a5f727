export function explainFailure(error) {
  // A command whose output was not captured has already said what is wrong.
  console.error(error.stderr || error.shortMessage || error.message);
  console.error('\nThe demo did not finish. "npm run demo" starts it afresh, and "npm run demo stop" removes it.');
  process.exitCode = 1;
}
