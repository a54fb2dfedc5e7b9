#include "command/io/stream_kind.hpp"

namespace pelnet::io {

StreamKind stream_kind(Input& input) {
  // A version follows the three letters. It is no printable character, so text does not match.
  const std::string_view start = input.peek(4);
  if (start.size() < 4 || static_cast<unsigned char>(start[3]) >= ' ') return StreamKind::none;
  const std::string_view letters = start.substr(0, 3);
  if (letters == "PEL") return StreamKind::example_codec;
  if (letters == "PLI") return StreamKind::picture;
  if (letters == "PLD") return StreamKind::depth;
  return letters == "PLS" ? StreamKind::embed_loop : StreamKind::none;
}

void refuse_stream(Input& input) {
  switch (stream_kind(input)) {
    case StreamKind::none:
      return;
    case StreamKind::example_codec:
      input.fail("is a stream of the example codec; `pelnet decode` decodes it");
    case StreamKind::picture:
      input.fail("is a compressed picture; `pelnet decompress` decodes it");
    case StreamKind::depth:
      input.fail("is compressed depth; `pelnet decompress` decodes it");
    case StreamKind::embed_loop:
      input.fail("is a stream of embed-loop, which alone decodes it");
  }
}

}  // namespace pelnet::io
