# SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note
#
# Numbers follow the order of the lists below, so add only at their ends.
# Run tools/netlink-gen after a change.

name: ipvr
protocol: genetlink
uapi-header: linux/ipvr.h

doc: Management of ipvr's routers, their interfaces and the cards they run on.

definitions:
  - name: router-name-max
    type: const
    value: 63
    doc: Bytes in a router's name, without the NUL.
  - name: vlan-max
    type: const
    value: 4094
    doc: The highest VLAN of an interface.
  - name: labels-max
    type: const
    value: 65536
    doc: Flat labels in a router, and as many again in its cache.
  - name: table-name-max
    type: const
    value: 15
    doc: Bytes in the name of a program's table, without the NUL.
  - name: plane
    type: enum
    render-max: true
    doc: Where packets are forwarded.
    entries:
      - name: sw
        doc: By the kernel module.
      - name: hw
        doc: By a card.
  - name: reason
    type: enum
    render-max: true
    doc: Why a packet goes to the router's Linux stack.
    entries:
      - name: none
        doc: The plane forwards the packet.
      - name: not-ip
        doc: The frame holds neither IPv4 nor IPv6; ARP, for example.
      - name: multicast
        doc: The frame or the packet is multicast or broadcast.
      - name: header
        doc: The IP header is truncated or corrupt.
      - name: options
        doc: The packet has IPv4 options or an IPv6 hop-by-hop header.
      - name: ttl
        doc: The TTL or hop limit runs out here.
      - name: martian
        doc: The source or destination is one that Linux must judge.
      - name: local
        doc: The packet is for the router itself.
      - name: no-route
        doc: No route covers the destination.
      - name: route-type
        doc: The route is of a kind that the plane leaves to Linux.
      - name: neighbour
        doc: The next hop has no usable link-layer address.
      - name: mtu
        doc: The packet is too long for its route or interface.
      - name: redirect
        doc: The packet would leave by the interface it came in on.
      - name: reverse-path
        doc: The source does not pass the plane's reverse-path check.
      - name: forwarding-off
        doc: Forwarding is turned off.
      - name: netfilter
        doc: A netfilter hook must see the packet.
      - name: tc
        doc: A queueing discipline or a tc filter must see the packet.
      - name: ipsec
        doc: The router has IPsec policies.
      - name: rules
        doc: The router has routing rules that the plane does not model.
      - name: upper-device
        doc: Another device is stacked on the interface, or is its master.
      - name: foreign-device
        doc: The route leaves by a device that the plane cannot send on.
      - name: link-down
        doc: An interface on the packet's way is down or has no carrier.
      - name: exception
        doc: Linux may have learnt a path MTU or a redirect for the route.
      - name: proxy-ndp
        doc: The router answers neighbour discovery for other hosts.
      - name: metadata
        doc: The packet carries kernel state that can affect its routing.
      - name: resync
        doc: The plane's tables are catching up with the kernel's.
      - name: no-memory
        doc: The plane's tables are full, or an allocation failed.
      - name: quota
        doc: The router has more routes, next hops or SRAM than its quota.
      - name: image
        doc: The card's plane lacks a feature that the router uses.
      - name: tunnel
        doc: The packet enters or leaves a tunnel in a way that the plane leaves to Linux.
      - name: program
        doc: The program sends the packet to Linux or a handler, or has no room on the card.
      - name: other-host
        doc: The frame is for another unicast MAC than the interface's.
  - name: displaced
    type: enum
    render-max: true
    doc: Why a router that belongs on a card is on the software plane.
    entries:
      - name: none
        doc: It is where it was put.
      - name: card-full
        doc: The card has no room for it.
      - name: card-loading
        doc: The card is being loaded.
      - name: card-failed
        doc: The card has failed, or has no plane.
      - name: card-removed
        doc: The card, or its driver, has gone.
      - name: quota
        doc: It needs more SRAM than its quota.

  - name: xdp-bar
    type: enum
    render-max: true
    doc: What keeps a port's frames off the XDP path.
    entries:
      - name: none
        doc: Nothing does.
      - name: kernel
        doc: The kernel is older than 6.12, or has no BTF for modules.
      - name: driver
        doc: The port's driver can't redirect frames, or can't now send redirected ones.
      - name: offloads
        doc: Frames may arrive without their VLAN tag or their checksum.
      - name: hooks
        doc: A qdisc, tc, netfilter or generic XDP is set on the port.
      - name: capture
        doc: Somebody is capturing on the port.
      - name: link-down
        doc: The port is down or has no carrier.
  - name: happening
    type: enum
    render-max: true
    doc: What a notification tells of.
    entries:
      - name: added
        doc: A router has been added.
      - name: deleted
        doc: A router has gone.
      - name: moved
        doc: A router has changed its plane, or its reason for being off its card.
      - name: blocked
        doc: The reasons that keep a router's traffic off its plane have changed.
      - name: full
        doc: A table had no room for something of a router's.
      - name: card
        doc: A card has changed its state.
      - name: fault
        doc: A card has misbehaved.
  - name: resource
    type: enum
    render-max: true
    doc: What a router can run out of.
    entries:
      - name: card-routers
        doc: The card's slots for routers.
      - name: card-links
        doc: The card's slots for interfaces.
      - name: card-hops
        doc: The card's slots for next hops.
      - name: card-sram
        doc: The card's SRAM.
      - name: hops
        doc: The next hops of one router in the host.
      - name: route-quota
        doc: Its quota of routes.
      - name: hop-quota
        doc: Its quota of next hops.
      - name: sram-quota
        doc: Its quota of SRAM.
      - name: card-stages
        doc: The card's rows and instructions for programs.
  - name: card-state
    type: enum
    render-max: true
    doc: Whether a card can take routers.
    entries:
      - name: ready
        doc: It can, if it has a plane.
      - name: loading
        doc: It is being loaded.
      - name: failed
        doc: It has failed, and is not yet recovered.
      - name: removed
        doc: It has gone, or its driver has.
  - name: step-kind
    type: enum
    render-max: true
    doc: A long part of a move or a load.
    entries:
      - name: building
        doc: A router's tries are built in the SRAM. It counts words.
      - name: freeing
        doc: They are freed. It counts words.
      - name: flagging
        doc: A table's IPv4 routes get the flags that "ip route" shows. It counts routes.
      - name: configuring
        doc: A bitstream goes to the FPGA. It counts bytes.
      - name: reading
        doc: An audit reads the SRAM back. It counts words.
  - name: table-kind
    type: enum
    render-max: true
    doc: How a program's table matches.
    entries:
      - name: exact
        doc: A flow has no mask.
      - name: lpm
        doc: A flow's mask leaves out some low bits of the last field, and the longest wins.
      - name: ternary
        doc: A flow has any mask, and the highest priority wins.

attribute-sets:
  - name: ipvr
    doc: Attributes of all commands.
    attributes:
      - name: pad
        type: pad
      - name: router
        type: string
        doc: >-
          A router's name: letters, digits, '_', '.' and '-', starting with
          neither '-' nor '.'.
        checks:
          max-len: router-name-max
      - name: netns-fd
        type: u32
        doc: An open file of the network namespace to adopt.
      - name: netns-inode
        type: u64
        doc: The inode number of the router's network namespace.
      - name: plane
        type: u32
        enum: plane
        doc: >-
          Of a router, where it runs. Of an interface, where what it receives is
          forwarded. Of a route, the plane that was asked.
      - name: links
        type: u32
        doc: How many interfaces the router or the port has.
      - name: routes4
        type: u32
        doc: IPv4 routes in the mirror.
      - name: routes6
        type: u32
        doc: IPv6 routes in the mirror.
      - name: hops
        type: u32
        doc: Next hops in the mirror.
      - name: memory
        type: u64
        doc: Bytes of host memory that ipvr holds for the router.
      - name: blocked
        type: u32
        enum: reason
        multi-attr: true
        doc: What now keeps some or all of a router's traffic off its plane.
      - name: stats
        type: nest
        nested-attributes: stats
        doc: What became of the packets that the router received.
      - name: punts
        type: nest
        nested-attributes: punt
        multi-attr: true
        doc: The punted packets, one nest for each reason that has any.
      - name: link
        type: string
        doc: An interface's name in its router's namespace.
        checks:
          max-len: IFNAMSIZ - 1
      - name: ifindex
        type: u32
        doc: An interface's index in its router's namespace.
      - name: port
        type: string
        doc: The name of an interface's port.
      - name: port-ifindex
        type: u32
        doc: The port's index; in a request, in the sender's namespace.
        checks:
          min: 1
      - name: address
        type: binary
        display-hint: mac
        doc: An interface's MAC address; random if link-add has none.
        checks:
          exact-len: 6
      - name: vlan
        type: u16
        doc: An interface's VLAN; absent for untagged frames.
        checks:
          min: 1
          max: vlan-max
      - name: up
        type: flag
        doc: The interface is administratively up.
      - name: dst
        type: binary
        doc: A destination, 4 bytes for IPv4 or 16 for IPv6.
        checks:
          min-len: 4
          max-len: 16
      - name: prefix-len
        type: u8
        doc: The length of the longest prefix that covers the destination.
      - name: gateway
        type: binary
        doc: The next hop, 4 or 16 bytes whatever the destination's family.
      - name: lladdr
        type: binary
        display-hint: mac
        doc: The next hop's MAC address.
        checks:
          exact-len: 6
      - name: reason
        type: u32
        enum: reason
        doc: Why the plane would punt; absent if it would forward.
      - name: card
        type: string
        doc: A card's PCI name.
        checks:
          max-len: 63
      - name: card-ports
        type: string
        multi-attr: true
        doc: The names of a card's ports, in order.
      - name: card-routers
        type: nest
        nested-attributes: usage
        doc: A card's slots for routers.
      - name: card-links
        type: nest
        nested-attributes: usage
        doc: A card's slots for interfaces.
      - name: card-hops
        type: nest
        nested-attributes: usage
        doc: A card's slots for next hops.
      - name: card-sram
        type: nest
        nested-attributes: usage
        doc: A card's SRAM, in bytes.
      - name: failed
        type: flag
        doc: The card has stopped answering.
      - name: backlog
        type: u32
        doc: Changes that wait to be applied to the router's tables.
      - name: backlog-peak
        type: u32
        doc: The most that have waited, those from a reading of whole tables apart.
      - name: loading
        type: flag
        doc: The card is being loaded, and its tables read as 0.
      - name: card-idcode
        type: u32
        doc: The JTAG IDCODE of a card's FPGA.
      - name: card-shell
        type: u32
        doc: The build of a card's shell.
      - name: card-image
        type: string
        doc: The name in the image of a card's plane; absent if none was loaded.
      - name: card-features
        type: u32
        doc: >-
          What a card's plane forwards, as the IPVR_IMAGE_F_ bits of
          linux/ipvr_image.h; 0 if it has no plane.
      - name: auto
        type: flag
        doc: >-
          A program places the router. Setting a plane without this flag ends
          that; setting one with it fails with EPERM for any other router.
      - name: demand-pps
        type: u64
        doc: The packets a second that a router is declared to need; 0 for none.
      - name: demand-bps
        type: u64
        doc: The same in bits a second. Setting either clears the other.
      - name: displaced
        type: u32
        enum: displaced
        doc: Why a router has left its card; absent if it has not.
      - name: needs
        type: nest
        nested-attributes: needs
        doc: >-
          What a router takes of its card or, in software, is likely to; absent
          if no card could take it now.
      - name: standby
        type: string
        doc: The name of an interface's standby port.
      - name: standby-ifindex
        type: u32
        doc: Its index; in a request, in the sender's namespace, or 0 for none.
      - name: on-standby
        type: flag
        doc: The interface is using its standby port.
      - name: rate-pps
        type: u64
        doc: The packets a second that a router may receive; 0 for no limit.
      - name: rate-bps
        type: u64
        doc: The same in bits a second. Setting either clears the other.
      - name: burst
        type: u64
        doc: >-
          The packets, or for a rate in bits the bytes, that may come at once.
          It is set only with a rate; absent or 0, it is the default.
      - name: route-quota
        type: u32
        doc: The routes that ipvr holds for a router at most; 0 for no quota.
      - name: hop-quota
        type: u32
        doc: The same for next hops.
      - name: sram-quota
        type: u64
        doc: The same for bytes of a card's SRAM.
      - name: src
        type: binary
        doc: A source, for routing rules to see; as long as the destination.
        checks:
          min-len: 4
          max-len: 16
      - name: iif
        type: string
        doc: The incoming interface, for routing rules to see.
        checks:
          max-len: IFNAMSIZ - 1
      - name: label
        type: u64
        doc: A flat label.
      - name: cached
        type: flag
        doc: The label is in its router's pointer cache.
      - name: cache-size
        type: u32
        doc: How many labels a router's cache may hold.
      - name: labels
        type: u32
        doc: How many labels a router has, cached ones apart; absent if it never had any.
      - name: labels-cached
        type: u32
        doc: How many are in its cache.
      - name: overlay
        type: binary
        display-hint: ipv4
        doc: The prefix of the inner destinations that select an interface whose MAC is shared.
        checks:
          exact-len: 4
      - name: overlay-len
        type: u8
        doc: That prefix's length.
        checks:
          min: 1
          max: 32
      - name: tunnel
        type: string
        doc: The ipip device that a route leads into.
      - name: xdp
        type: nest
        nested-attributes: count
        doc: The part of a router's sw count that was forwarded under XDP.
      - name: xdp-rx-bar
        type: u32
        enum: xdp-bar
        doc: What keeps the frames that a port receives off the XDP path; absent if nothing.
      - name: xdp-tx-bar
        type: u32
        enum: xdp-bar
        doc: The same for the frames that it is to send.
      - name: event
        type: u32
        enum: happening
        doc: What has happened.
      - name: resource
        type: u32
        enum: resource
        doc: What was full.
      - name: card-state
        type: u32
        enum: card-state
        doc: A card's new state.
      - name: cause
        type: string
        doc: A card's fault, in words that may change between releases.
      - name: step
        type: u32
        enum: step-kind
        doc: What is being done.
      - name: done
        type: u64
        doc: How much of it has been.
      - name: total
        type: u64
        doc: How much there is, perhaps as an estimate.
      - name: repair
        type: flag
        doc: An audit is to correct what it finds or, in a reply, has done so.
      - name: routes-audit
        type: nest
        nested-attributes: audit
        doc: The mirror's IPv4 prefixes, compared with the kernel's.
      - name: sw-audit
        type: nest
        nested-attributes: audit
        doc: The ranges of addresses in the software plane's tries, compared with the mirror.
      - name: hw-audit
        type: nest
        nested-attributes: audit
        doc: Those of the host's copy of the card's tries, likewise.
      - name: sram-audit
        type: nest
        nested-attributes: audit
        doc: The words in use in a card's SRAM, read back and compared with the host's copy.
      - name: table
        type: u32
        doc: The routing table that has the prefix.
      - name: forwarder
        type: u32
        enum: plane
        doc: The plane that would forward; a card leaves some routes to software.
      - name: promisc
        type: flag
        doc: The interface has its port's VLAN to itself, and receives all its frames.
      - name: flow-quota
        type: u32
        doc: The most that the sizes of a router's tables may add up to; 0 for no quota.
      - name: tables
        type: u32
        doc: How many tables a router's program has; absent if it has none.
      - name: table-name
        type: string
        doc: The name of one of a program's tables.
        checks:
          max-len: table-name-max
      - name: table-kind
        type: u32
        enum: table-kind
        doc: Its kind; exact if table-add has none.
      - name: table-size
        type: u32
        doc: How many flows it may hold; 1024 if table-add has none, and 0 without a key.
      - name: flows
        type: u32
        doc: How many it holds.
      - name: before
        type: string
        doc: The table that a new one goes before; without this it is the last.
        checks:
          max-len: table-name-max
      - name: key
        type: binary
        doc: A table's key, as an array of struct ipvr_field from linux/ipvr_table.h.
        checks:
          min-len: 8
          max-len: 128
      - name: condition
        type: binary
        doc: The fields of its condition, likewise. match and mask then belong to that.
        checks:
          min-len: 8
          max-len: 128
      - name: unless
        type: flag
        doc: The table runs if its condition does not match.
      - name: match
        type: binary
        doc: A value of a key, with no bit set outside the mask.
        checks:
          min-len: 1
          max-len: 64
      - name: mask
        type: binary
        doc: The bits of it that count; all the fields' if absent.
        checks:
          min-len: 1
          max-len: 64
      - name: priority
        type: u32
        doc: A ternary flow's; 0 if absent.
      - name: actions
        type: binary
        doc: A flow's actions or a table's default, as an array of struct ipvr_action.
        checks:
          min-len: 0
          max-len: 896
      - name: replace
        type: flag
        doc: A flow with the same match and mask, if there is one, gives way.
      - name: counted
        type: nest
        nested-attributes: count
        doc: What a flow or a default has counted, if it has that action.
      - name: register
        type: u32
        doc: A register's number.
        checks:
          max: 4095
      - name: value
        type: u64
        doc: Its value.
      - name: draft
        type: u32
        doc: The change is to the program that program-begin gave this number, and not to the running one.
      - name: commit
        type: flag
        doc: The draft is to replace the running program, and not to be thrown away.
      - name: generation
        type: u32
        doc: Differs after a router's program is replaced, or gains or loses a table.
      - name: footprint
        type: nest
        nested-attributes: footprint
        doc: What a router's program takes of its card; absent while it isn't there.
      - name: card-stages
        type: u32
        doc: >-
          How many stages a card has. This and the next three are absent unless
          it can now run programs.
      - name: card-stage-rows
        type: u32
        doc: The rows in each.
      - name: card-rows
        type: nest
        nested-attributes: usage
        doc: The rows of all its stages.
      - name: card-instructions
        type: nest
        nested-attributes: usage
        doc: Its slots for programs' instructions.
  - name: stats
    doc: Each packet that a router receives counts under exactly one of these.
    attributes:
      - name: hw
        type: nest
        nested-attributes: count
        doc: Forwarded by a card.
      - name: sw
        type: nest
        nested-attributes: count
        doc: Forwarded by the kernel module.
      - name: punt
        type: nest
        nested-attributes: count
        doc: Handed to the router's Linux stack.
      - name: drop
        type: nest
        nested-attributes: count
        doc: Dropped by a plane, or for exceeding the rate.
  - name: count
    doc: A counter of traffic.
    attributes:
      - name: pad
        type: pad
      - name: packets
        type: u64
      - name: bytes
        type: u64
  - name: punt
    doc: The packets punted for one reason.
    attributes:
      - name: pad
        type: pad
      - name: reason
        type: u32
        enum: reason
      - name: packets
        type: u64
  - name: usage
    doc: The occupancy of one of a card's resources.
    attributes:
      - name: pad
        type: pad
      - name: used
        type: u64
      - name: size
        type: u64
      - name: span
        type: u64
        doc: SRAM only. From address 0 to the last byte in use, gaps included.
  - name: needs
    doc: A router's share of a card, in the units of the card's usage.
    attributes:
      - name: pad
        type: pad
      - name: card
        type: string
      - name: routers
        type: u32
      - name: links
        type: u32
      - name: hops
        type: u32
      - name: sram
        type: u64
  - name: audit
    doc: The result of a comparison.
    attributes:
      - name: checked
        type: u32
      - name: wrong
        type: u32
  - name: footprint
    doc: A program's share of a card.
    attributes:
      - name: stages
        type: u32
        doc: How many searches of a stage it has.
      - name: passes
        type: u32
        doc: The instructions on its longest path.
      - name: rows
        type: u32
        doc: The rows that it holds, in whole granules.
      - name: instructions
        type: u32
        doc: The instructions that it holds.
      - name: host-flows
        type: u32
        doc: Its flows and defaults that leave their frames to the host.

operations:
  list:
    - name: router-add
      doc: Make a network namespace a router, on the software plane.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [router, netns-fd]
    - name: router-del
      doc: Remove a router and its interfaces. The namespace stays.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [router]
    - name: router-set
      doc: Change a router. A move between planes is complete on return.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes:
            - router
            - plane
            - auto
            - demand-pps
            - demand-bps
            - rate-pps
            - rate-bps
            - burst
            - route-quota
            - hop-quota
            - sram-quota
            - flow-quota
    - name: router-sync
      doc: >-
        Wait until the plane reflects every earlier change to a router, or to
        all that the sender sees if none is named. It needs CAP_NET_ADMIN in
        the sender's own namespace.
      attribute-set: ipvr
      do:
        request:
          attributes: [router]
    - name: router-get
      doc: Describe one router, or all. Counters are current at the call.
      attribute-set: ipvr
      do:
        request:
          attributes: [router]
        reply: &router
          attributes:
            - router
            - plane
            - netns-inode
            - links
            - routes4
            - routes6
            - hops
            - memory
            - card
            - blocked
            - stats
            - punts
            - backlog
            - backlog-peak
            - auto
            - demand-pps
            - demand-bps
            - displaced
            - needs
            - rate-pps
            - rate-bps
            - burst
            - route-quota
            - hop-quota
            - sram-quota
            - labels
            - labels-cached
            - cache-size
            - xdp
            - flow-quota
            - tables
            - footprint
      dump:
        reply: *router
    - name: link-add
      doc: Give a router an interface on a port.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [link, router, port-ifindex, address, vlan, standby-ifindex, overlay,
                       overlay-len, promisc]
    - name: link-del
      doc: Remove an interface.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [link, router]
    - name: link-get
      doc: Describe one interface, those of one router, or all.
      attribute-set: ipvr
      do:
        request:
          attributes: [link, router]
        reply: &link
          attributes:
            - link
            - router
            - ifindex
            - port
            - port-ifindex
            - address
            - vlan
            - up
            - plane
            - standby
            - standby-ifindex
            - on-standby
            - overlay
            - overlay-len
            - promisc
      dump:
        request:
          attributes: [router]
        reply: *link
    - name: route-get
      doc: Tell what a router's plane would do with a packet for a destination.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, dst, src, iif]
        reply:
          attributes:
            - router
            - dst
            - plane
            - prefix-len
            - link
            - gateway
            - lladdr
            - reason
            - tunnel
            - table
            - forwarder
    - name: card-get
      doc: Describe all cards.
      attribute-set: ipvr
      dump:
        reply:
          attributes:
            - card
            - card-ports
            - card-routers
            - card-links
            - card-hops
            - card-sram
            - failed
            - loading
            - card-idcode
            - card-shell
            - card-image
            - card-features
            - card-stages
            - card-stage-rows
            - card-rows
            - card-instructions
    - name: link-set
      doc: >-
        Change an interface's port, its standby port, or both. A standby port
        that becomes the port is a standby no longer.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [link, router, port-ifindex, standby-ifindex]
    - name: label-add
      doc: >-
        Give a router a label: its own, or with a link and an lladdr a pointer.
        It replaces a cached one of the same value. This, label-del and
        cache-set need CAP_NET_ADMIN in the sender's own namespace.
      attribute-set: ipvr
      do:
        request:
          attributes: [label, router, link, lladdr, cached]
    - name: label-del
      doc: Remove a label. With cached and no label, empty the cache.
      attribute-set: ipvr
      do:
        request:
          attributes: [label, router, cached]
    - name: label-get
      doc: >-
        Describe the closest label that does not pass the one given, or all the
        labels of one router or of all, in order.
      attribute-set: ipvr
      do:
        request:
          attributes: [label, router]
        reply: &label
          attributes: [label, router, link, lladdr, cached]
      dump:
        request:
          attributes: [router]
        reply: *label
    - name: cache-set
      doc: Bound a router's cache, which loses its oldest labels if need be.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, cache-size]
    - name: port-get
      doc: Describe one of the ports in the sender's namespace, or all.
      attribute-set: ipvr
      do:
        request:
          attributes: [port-ifindex]
        reply: &port
          attributes: [port, port-ifindex, links, xdp-rx-bar, xdp-tx-bar]
      dump:
        reply: *port
    - name: router-audit
      doc: >-
        Sync a router, then compare its mirror with the kernel's routes, and each
        plane's tries with the mirror. A router that has no tables, and so punts
        everything, gives no results.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [router, repair]
        reply:
          attributes: [router, plane, card, repair, routes-audit, sw-audit, hw-audit]
    - name: card-audit
      doc: Read a card's SRAM back.
      attribute-set: ipvr
      flags: [admin-perm]
      do:
        request:
          attributes: [card, repair]
        reply:
          attributes: [card, repair, sram-audit]
    - name: event-ntf
      doc: >-
        Something has happened. The host's first namespace hears everything, and
        a router's namespace hears of that router.
      attribute-set: ipvr
      event:
        attributes: [event, router, plane, card, displaced, blocked, resource, card-state, cause]
      mcgrp: events
    - name: progress-ntf
      doc: >-
        A move, a load or an audit goes on. The host's first namespace hears of each
        step at most ten times a second.
      attribute-set: ipvr
      event:
        attributes: [router, card, step, done, total]
      mcgrp: progress
    - name: table-add
      doc: >-
        Add a table to a router's program. This and the commands below that
        change a program need CAP_NET_ADMIN in the sender's own namespace.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, table-name, table-kind, table-size, before, key, condition,
                       unless, match, mask, actions]
    - name: table-set
      doc: Replace a table's default. Without actions, it then has none.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, table-name, actions]
    - name: table-del
      doc: Remove a table and its flows.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, table-name]
    - name: table-get
      doc: Describe the tables of one router or of all, in the order in which they run.
      attribute-set: ipvr
      dump:
        request:
          attributes: [router]
        reply:
          attributes: [router, generation, table-name, table-kind, table-size, flows, key,
                       condition, unless, match, mask, actions, counted]
    - name: flow-add
      doc: Add a flow to a table.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, table-name, match, mask, priority, actions, replace]
    - name: flow-del
      doc: Remove a flow or, without a match, all of a table's.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, table-name, match, mask]
    - name: flow-get
      doc: List the flows of one router or of all, table by table and oldest first.
      attribute-set: ipvr
      dump:
        request:
          attributes: [router, table-name]
        reply:
          attributes: [router, generation, table-name, match, mask, priority, actions, counted]
    - name: register-set
      doc: Set a register of a program that has tables.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, register, value]
    - name: register-get
      doc: List the registers that are not 0, of one router or of all.
      attribute-set: ipvr
      dump:
        request:
          attributes: [router]
        reply:
          attributes: [router, generation, register, value]
    - name: program-begin
      doc: >-
        Start an empty draft of a router's program. A router has one draft, so an
        older one is thrown away, and changes to that fail with ESTALE.
      attribute-set: ipvr
      do:
        request:
          attributes: [router]
        reply:
          attributes: [draft]
    - name: program-end
      doc: Make a draft the running program, or throw it away.
      attribute-set: ipvr
      do:
        request:
          attributes: [router, draft, commit]

mcast-groups:
  list:
    - name: events
    - name: progress
