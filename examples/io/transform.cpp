#include "io/transform.hpp"

#include "io/colour.hpp"
#include "io/progress.hpp"

namespace pelnet::io {

void transform(Reader& reader, Writer& writer,
               const std::function<void(const Frame& input, Frame& output)>& tool, Layout layout,
               const std::function<void()>& before_commit) {
  Progress progress;
  const bool rgb = reader.format().layout == Layout::rgb;
  for (Frame source, converted, output; reader.read(source); progress.step(reader.progress())) {
    if (rgb) converted = to_ycbcr(source, layout);
    const Frame& input = rgb ? converted : source;
    output = input;
    tool(input, output);
    if (rgb && writer.holds_rgb()) output = carry_change(source, input, output);
    writer.write(output);
  }
  if (before_commit) before_commit();
  writer.commit();
}

}  // namespace pelnet::io
