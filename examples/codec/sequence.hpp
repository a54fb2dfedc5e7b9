// What encoder and decoder both keep from picture to picture.
#pragma once

#include <memory>
#include <optional>

#include "codec/contexts.hpp"
#include "codec/learned.hpp"
#include "codec/slice.hpp"
#include "pelnet/tools/reference_lists.hpp"

namespace pelnet::codec {

class Sequence {
 public:
  Sequence(Header header, LearnedTools tools)
      : header_(std::move(header)), tools_(std::move(tools)) {}

  const Header& header() const { return header_; }
  LearnedTools& tools() { return tools_; }

  /// The display order of the coming group's first picture.
  int next_order() const { return key_ + 1; }

  /// Sets up the picture at `position` in the coding order of a group of `length`, with its
  /// references. Those include the virtual ones that are not the encoder's choice.
  Result<Slice> begin_picture(int length, int position);

  /// Whether the picture just begun says if it has a virtual reference.
  bool may_add_virtual() const { return candidate_.is_virtual(); }
  /// Makes that picture, and adds it to list 1.
  Status add_virtual(Slice& slice);

  /// Each level carries its probabilities on from its last picture. Intra pictures start afresh.
  Contexts& contexts(const Slice& slice);

  /// Shows each picture of the group in display order, and forgets those no longer needed.
  void end_group(int length,
                 const std::function<void(const CodedPicture&, const PictureView&)>& show);

 private:
  const CodedPicture& find(int order) const;
  Result<const Frame*> frame_of(const Reference& entry, int list);

  Header header_;
  LearnedTools tools_;
  std::vector<std::unique_ptr<CodedPicture>> pictures_;
  Frame virtual_frames_[2];
  Reference candidate_;
  std::optional<Contexts> contexts_[5];
  int key_ = -1;
  int earlier_key_ = -1;
};

}  // namespace pelnet::codec
