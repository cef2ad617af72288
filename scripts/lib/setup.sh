# shellcheck shell=bash
# What the scripts share: installing packages and building. All output goes to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
built_stamp=$root/build/.built

build_packages=(gcc libc6-dev make cmake pkg-config lua5.4 liblua5.4-dev libglpk-dev libgsl-dev libuv1-dev
  lua-luv lua-luv-dev lua-argparse lua-dkjson lua-lpeg lua-zlib lua-expat)

fail() {
  echo "allot: $*" >&2
  exit 2
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    fail "run this as root, then try again: $*"
  fi
}

# need_packages PACKAGE...: installs the Debian packages that are missing.
need_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "allot: this is not Debian; if the next step fails, install your system's counterparts of: $*" >&2
    return
  fi
  local package reply missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  echo "allot needs these packages: ${missing[*]}" >&2
  if [[ -t 0 && -t 2 ]]; then
    read -r -p "Install them with apt-get? [Y/n] " reply
    [[ $reply == "" || $reply == [Yy]* ]] || fail "nothing was installed; install them, then try again"
  fi
  # Standard input may hold the user's samples, so apt must not read it.
  as_root apt-get update -qq </dev/null >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" \
    </dev/null >&2
  rm -f "$built_stamp"
}

# Installing the broker's package may start a system service, so it is only unpacked.
fetch_nats_server() {
  local folder=$root/build/tools/nats
  [[ -x $folder/usr/sbin/nats-server ]] && return
  mkdir -p "$folder/usr/sbin"
  if command -v nats-server >/dev/null; then
    ln -sf "$(command -v nats-server)" "$folder/usr/sbin/"
    return
  fi
  command -v apt-get >/dev/null || fail "install nats-server, then try again"
  (
    cd "$folder" || exit
    apt-get download -qq nats-server 2>/dev/null || { as_root apt-get update -qq && apt-get download -qq nats-server; }
    dpkg-deb --extract nats-server_*.deb .
  ) </dev/null >&2
}

# The package redis-server starts a system service too, and its program is only a link to one in redis-tools.
link_redis_server() {
  mkdir -p "$root/build/tools/redis"
  ln -sf "$(command -v redis-server || command -v redis-check-rdb)" "$root/build/tools/redis/redis-server"
}

# build_in FOLDER [CMAKE_OPTION...]
build_in() {
  local folder=$1
  shift
  # CMake refuses a cache that was made before the checkout moved.
  if [[ -f $folder/CMakeCache.txt ]] && ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$folder/CMakeCache.txt"; then
    rm -rf "$folder/CMakeCache.txt" "$folder/CMakeFiles"
  fi
  cmake -S "$root" -B "$folder" --log-level=WARNING -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF "$@" </dev/null >&2
  cmake --build "$folder" --parallel "$(getconf _NPROCESSORS_ONLN)" </dev/null >&2
}

is_built() {
  [[ -x $root/build/allot && -f $built_stamp &&
    -z $(find "$root/core" "$root/CMakeLists.txt" -newer "$built_stamp" -print -quit) &&
    -z $(find /usr/include/nats -maxdepth 0 -cnewer "$built_stamp" 2>/dev/null) ]] # libnats is optional.
}

# Builds build/allot and the Lua module, unless they are up to date.
build_allot() {
  is_built && return
  need_packages "${build_packages[@]}"
  mkdir -p "$root/build"
  (
    # Two first starts at once must not build into the same folder.
    if command -v flock >/dev/null; then flock 9; fi
    is_built && exit
    echo "allot: building" >&2
    build_in "$root/build"
    touch "$built_stamp"
  ) 9>"$root/build/.lock"
}
