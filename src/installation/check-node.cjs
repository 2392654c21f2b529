// Plain old JavaScript, since it must run unbuilt, and on the very Nodes that it turns away.
'use strict';

/** Ends the process if its Node is too old. What jsite needs last, `crypto.hash`, came with 20.12 and 21.7. */
exports.checkNode = () => {
  const parts = process.versions.node.split('.').map(Number);
  if (parts[0] > 21 || (parts[0] === 21 && parts[1] >= 7) || (parts[0] === 20 && parts[1] >= 12)) return;
  const needed = parts[0] === 21 ? '21.7' : '20.12';
  console.error(`jsite needs Node ${needed} or later, but ${process.execPath} is ${process.versions.node}.`);
  console.error('Get one from https://nodejs.org/en/download, or run this as root and then open a new shell:');
  console.error(`    npm install --global node-linux-${process.arch}@22`);
  process.exit(1);
};
