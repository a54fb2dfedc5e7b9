// The loop of a subcommand that changes each frame in place.
#pragma once

#include <functional>

#include "command/io/reader.hpp"
#include "command/io/writer.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::io {

/// Supplies the masks. Either function may be empty.
struct Masking {
  std::function<Mask()> next;    ///< is called for each frame, before the tool
  std::function<void()> finish;  ///< is called after the last frame
};

/// Streams every frame through `tool`, with progress, and commits the writer. The tool sees grey
/// or YCbCr only, and `output` starts as a copy of `input`. RGB is converted to `layout`; if it
/// is also written as RGB, only the tool's change is converted back. A frame's film grain is
/// added after the tool.
void transform(Reader& reader, Writer& writer,
               const std::function<void(const Frame& input, const Mask& mask, Frame& output)>& tool,
               Layout layout = Layout::yuv420, const Masking& masking = {});

/// A tool whose output may lag its input. `oldest` starts as a copy of the oldest frame that has
/// not come back. Each function returns whether it has finished that frame.
struct DelayedTool {
  std::function<bool(const Frame& input, const Mask& mask, Frame& oldest)> push;
  /// After the last input, and before one of another format, this is called once for each frame
  /// that still waits.
  std::function<bool(Frame& oldest)> flush;
};

/// The same as `transform`, for such a tool.
void transform_with_delay(Reader& reader, Writer& writer, const DelayedTool& tool,
                          Layout layout = Layout::yuv420, const Masking& masking = {});

}  // namespace pelnet::io
