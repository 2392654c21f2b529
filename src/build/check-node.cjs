// Runs before npm's packages are installed, and before tsx, which an old Node cannot load.
require('../installation/check-node.cjs').checkNode();
