// What a file's name says of its format. No output gets the name of a format that it does not have.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>

namespace pelnet::io {

enum class Container { y4m, raw, png, pnm, jpeg, movie };

/// Returns the extension in lower case, without its dot, or nothing.
std::string extension_of(const std::string& path);

/// Returns the container that Writer gives frames under this extension, if there is one.
std::optional<Container> container_named(const std::string& extension);
/// Whether this is a format of pictures that Writer does not write.
bool names_other_picture(const std::string& extension);
/// This needs no FFmpeg, so it knows only the usual extensions.
bool names_movie(const std::string& extension);

/// Checks the name of an output that will be written as `format`, such as "PNG". The extensions in
/// `own` pass, and so do those that claim no format, such as .bin. That of another well-known
/// format is refused, with advice to use `own`. Any other gets a warning.
void check_output_name(const std::string& path, const std::string& format,
                       std::initializer_list<const char*> own);

}  // namespace pelnet::io
