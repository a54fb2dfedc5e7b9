#include "codec/sequence.hpp"

#include "codec/deep.hpp"
#include "codec/holes.hpp"

namespace pelnet::codec {
namespace {

VirtualReferences virtual_options(const Header& header) {
  using Layers = VirtualReferences::Layers;
  if (!header.virtual_references || header.chooses_virtual()) return {Layers::none};
  return header.published_virtual ? VirtualReferences() : VirtualReferences{Layers::every, false};
}

}  // namespace

Result<Slice> Sequence::begin_picture(int length, int position) {
  const auto open = [&](int order, int level) {
    pictures_.push_back(std::make_unique<CodedPicture>(header_, order));
    const int qp = std::min(header_.qp + level, header_.max_qp()) + header_.qp_offset();
    return Slice{header_, tools_, *pictures_.back(), qp, level};
  };
  candidate_ = {};
  if (key_ < 0 || header_.all_intra) return open(key_ + 1, 0);

  PELNET_TRY_VALUE(
      lists, reference_lists({key_, length, earlier_key_}, position, virtual_options(header_)));
  const int nearest = lists.order - lists.entries[0][0].order;
  // The fewer pictures predict from this one, the coarser it may be.
  constexpr int key_qp_offset = 1, leaf_qp_offset = 4;
  Slice slice =
      open(lists.order, lists.layer == 0 ? key_qp_offset : leaf_qp_offset - log2_of(nearest));
  for (const int list : {0, 1}) {
    for (const int index : {0, 1}) {
      const Reference& entry = lists.entries[list][index];
      PELNET_TRY_VALUE(frame, frame_of(entry, list));
      slice.references[list][index] = frame;
      slice.picture.distances[list][index] = entry.is_virtual() ? 0 : lists.order - entry.order;
    }
  }
  slice.colocated = &find(lists.entries[1][0].order);
  if (header_.chooses_virtual()) candidate_ = virtual_candidate(lists);
  return slice;
}

Status Sequence::add_virtual(Slice& slice) {
  PELNET_TRY_VALUE(frame, frame_of(candidate_, 1));
  slice.references[1][added_reference] = frame;
  return {};
}

Result<const Frame*> Sequence::frame_of(const Reference& entry, int list) {
  const Frame& real = find(entry.order).frame;
  if (!entry.is_virtual()) return &real;
  Frame& middle = virtual_frames_[list];
  if (middle.planes() == 0) middle = Frame(header_);
  PELNET_TRY(interpolate_frame(tools_, real, find(entry.towards).frame, middle));
  return &middle;
}

Contexts& Sequence::contexts(const Slice& slice) {
  std::optional<Contexts>& own = contexts_[slice.level];
  if (!slice.inter()) return own.emplace();
  for (int level = slice.level - 1; !own; --level) own = contexts_[level];
  return *own;
}

void Sequence::end_group(int length,
                         const std::function<void(const CodedPicture&, const PictureView&)>& show) {
  for (int order = key_ + 1; order <= key_ + length; ++order) {
    const CodedPicture& picture = find(order);
    Frame punched;
    if (header_.keep_holes) {
      punched = picture.frame;
      punch_holes(picture.holes, header_, punched);
    }
    show(picture, (header_.keep_holes ? punched : picture.frame).visible(header_));
  }
  earlier_key_ = key_;
  key_ += length;
  const auto spent = [&](const std::unique_ptr<CodedPicture>& picture) {
    return header_.all_intra || (picture->order != key_ && picture->order != earlier_key_);
  };
  pictures_.erase(std::remove_if(pictures_.begin(), pictures_.end(), spent), pictures_.end());
}

const CodedPicture& Sequence::find(int order) const {
  return **std::find_if(pictures_.begin(), pictures_.end(),
                        [&](const auto& picture) { return picture->order == order; });
}

}  // namespace pelnet::codec
