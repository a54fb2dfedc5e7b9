#include "codec/learned.hpp"

namespace pelnet::codec {
namespace {

Status absent() { return Status(Error::unsupported, "the learned tools are not in the codec yet"); }

}  // namespace

struct LearnedTools::State {};

LearnedTools::LearnedTools(std::unique_ptr<State> state) : state_(std::move(state)) {}
LearnedTools::LearnedTools(LearnedTools&&) noexcept = default;
LearnedTools::~LearnedTools() = default;

Result<LearnedTools> LearnedTools::create(const Header& header, const Models&, const Hashes*,
                                          const Context&) {
  if (header.attention || header.filter || header.virtual_references) return absent();
  return LearnedTools(std::make_unique<State>());
}

Hashes LearnedTools::hashes() const { return {}; }
int LearnedTools::candidates(int) const { return 0; }
Status LearnedTools::predict(const Slice&, const Site&, int, const View&) { return absent(); }
Status LearnedTools::predict_all(const Slice&, const Site&, const View (&)[max_candidates]) {
  return absent();
}
Status LearnedTools::interpolate(const Frame&, const Frame&, Frame&) { return absent(); }

}  // namespace pelnet::codec
