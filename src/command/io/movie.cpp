#include "command/io/movie.hpp"

#include <filesystem>

#include "command/io/program.hpp"

#ifdef PELNET_MOVIES
#include <dlfcn.h>
#endif

namespace pelnet::io {
namespace {

/// Returns null if there is no module that loads, and then sets `cause`.
const MovieModule* load_movie_module(std::string& cause) {
  cause = "this build has no libavformat";
#ifdef PELNET_MOVIES
  // The module lies beside the command in a build, and under lib once it is installed.
  for (const char* folder : {"/", "/../lib/pelnet/"}) {
    const std::string path = program_folder() + folder + PELNET_MOVIES;
    if (std::error_code error; !std::filesystem::exists(path, error)) continue;
    void* const module = dlopen(path.c_str(), RTLD_NOW);
    void* const entry = module != nullptr ? dlsym(module, "pelnet_movie_module") : nullptr;
    if (entry != nullptr) return reinterpret_cast<const MovieModule* (*)()>(entry)();
    cause = dlerror();
  }
#endif
  return nullptr;
}

}  // namespace

bool has_movie_signature(Input& input, bool accept_short) {
  using namespace std::string_view_literals;
  // These are Matroska, MP4, AVI, NUT and IVF.
  if (input.has(0, "\x1a\x45\xdf\xa3") || input.has(4, "ftyp") || input.has(8, "AVI LIST") ||
      input.has(0, "nut/multi") || input.has(0, "DKIF\0\0"sv)) {
    return true;
  }
  if (!accept_short) return false;
  // These are the start codes of a bare stream, FLV, and old QuickTime.
  if (input.has(0, "\0\0\0\1"sv) || input.has(0, "\0\0\1"sv) || input.has(0, "FLV\1") ||
      input.has(4, "moov") || input.has(4, "wide")) {
    return true;
  }
  // Each packet of an MPEG transport stream starts with the same byte. Camcorders put a time of
  // four bytes before each.
  const auto has_packets = [&](std::size_t prefix) {
    const std::size_t pitch = prefix + 188;
    return input.has(prefix, "G") && input.has(prefix + pitch, "G") &&
           input.has(prefix + 2 * pitch, "G");
  };
  return has_packets(0) || has_packets(4);
}

bool ffmpeg_recognises(Input& input) {
  std::string cause;
  const MovieModule* const module = load_movie_module(cause);
  return module != nullptr && module->recognises(input);
}

std::unique_ptr<Movie> open_movie(Input& input, const MovieOptions& options) {
  std::string cause;
  if (const MovieModule* const module = load_movie_module(cause))
    return module->open(input, options);
  input.fail("is a movie, but " + cause +
             "; pipe it through FFmpeg, as docs/guides/movies.md shows");
}

}  // namespace pelnet::io
