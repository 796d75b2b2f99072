#!/bin/sh
# Install ngspice and its shared library if either is missing. The argument is a Python that has synth installed.
set -eu
python=$1
if command -v ngspice >/dev/null && "$python" -c 'import spice.ngspice as n; n.version()' 2>/dev/null; then
    exit 0
fi
line=$("$python" -c 'import spice.install as i; print(i.install_line())')
[ "$(id -u)" != 0 ] || line=${line#sudo }
case $line in
    *apt-get*) line="${line%%install*}update -qq && $line -y -qq" ;;
    *dnf*) line="$line -y" ;;
    *pacman*) line="$line --noconfirm" ;;
esac
echo "ngspice is missing. Installing it with: $line"
DEBIAN_FRONTEND=noninteractive sh -c "$line"
"$python" -c 'import spice.ngspice as n; print("ngspice", n.version(), "is ready")'
