#include "command/io/transform.hpp"

#include "command/io/colour.hpp"
#include "command/io/progress.hpp"

namespace pelnet::io {

void transform(Reader& reader, Writer& writer,
               const std::function<void(const Frame& input, const Mask& mask, Frame& output)>& tool,
               Layout layout, const Masking& masking) {
  Progress progress;
  const bool rgb = reader.format().layout == Layout::rgb;
  for (Frame source, converted, output; reader.read(source); progress.step(reader.progress())) {
    const Mask mask = masking.next ? masking.next() : Mask();
    if (rgb) converted = to_ycbcr(source, layout, mask);
    const Frame& input = rgb ? converted : source;
    output = input;
    tool(input, mask, output);
    if (rgb && writer.holds_rgb()) output = carry_change(source, input, output);
    writer.write(output);
  }
  if (masking.finish) masking.finish();
  writer.commit();
}

}  // namespace pelnet::io
