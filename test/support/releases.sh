# For scripts that need earlier releases, built from this repository's history into $scratch.
last=6eb4635

scratch=$(mktemp -d /tmp/jsite-release-XXXXXX)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"

# build RELEASE SCRIPT
build() {
  git cat-file -e "$1^{commit}" || { echo 'This needs the whole history. Run "git fetch --unshallow".' >&2; exit 1; }
  mkdir "$scratch/$1"
  git archive "$1" | tar x -C "$scratch/$1"
  ln -s "$(realpath node_modules)" "$scratch/$1/node_modules"
  (cd "$scratch/$1" && node --import tsx "$2")
}
