#include "command/io/transform.hpp"

#include <deque>
#include <utility>

#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/io/progress.hpp"

namespace pelnet::io {
namespace {

/// A frame that has been read and not yet written.
struct Waiting {
  Frame source;
  Frame converted;  ///< The tool's input, if the source is RGB.
  Frame output;
};

}  // namespace

void transform_with_delay(Reader& reader, Writer& writer, const DelayedTool& tool, Layout layout,
                          const Masking& masking) {
  std::deque<Waiting> waiting;
  Waiting next;  // It takes over the memory of the frame that was written last.
  const auto write_oldest = [&] {
    Waiting& oldest = waiting.front();
    const bool rgb = oldest.source.format.layout == Layout::rgb;
    const bool has_grain = !oldest.source.grain[0].empty();
    if (rgb && (writer.holds_rgb() || has_grain))
      oldest.output = carry_change(oldest.source, oldest.converted, oldest.output);
    add_grain(oldest.source, oldest.output);
    writer.write(oldest.output);
    next = std::move(oldest);
    waiting.pop_front();
  };
  const auto drain = [&] {
    while (!waiting.empty()) {
      if (!tool.flush(waiting.front().output))
        throw Failure(reader.name(), "the tool did not give back every frame");
      write_oldest();
    }
  };
  // The frames before a damaged one are intact, and a pipe should get them all.
  const auto read_next = [&] {
    try {
      return reader.read(next.source);
    } catch (const Failure&) {
      drain();
      throw;
    }
  };

  Progress progress;
  while (read_next()) {
    Waiting read = std::exchange(next, {});
    if (!waiting.empty() && read.source.format != waiting.back().source.format) drain();
    Waiting& newest = waiting.emplace_back(std::move(read));
    const bool rgb = newest.source.format.layout == Layout::rgb;
    const Mask mask = masking.next ? masking.next() : Mask();
    if (rgb) newest.converted = to_ycbcr(newest.source, layout, mask);
    const Frame& input = rgb ? newest.converted : newest.source;
    newest.output = input;
    if (tool.push(input, mask, waiting.front().output)) write_oldest();
    progress.step(reader.progress());
  }
  drain();
  if (masking.finish) masking.finish();
  writer.commit();
}

void transform(Reader& reader, Writer& writer,
               const std::function<void(const Frame& input, const Mask& mask, Frame& output)>& tool,
               Layout layout, const Masking& masking) {
  const auto push = [&](const Frame& input, const Mask& mask, Frame& output) {
    tool(input, mask, output);
    return true;
  };
  transform_with_delay(reader, writer, {push, {}}, layout, masking);
}

}  // namespace pelnet::io
