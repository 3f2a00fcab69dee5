//! Writes the models that differ only in a name: type descriptors and the exception classes.

/// What the first slot of a descriptor's vtable holds in the models.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    Function,
    OneBase,
    Bases,
    Pointer,
    MemberPointer,
}

const DESCRIPTOR_CLASSES: [(&str, Kind); 9] = [
    ("__fundamental_type_info", Kind::Plain),
    ("__array_type_info", Kind::Plain),
    ("__enum_type_info", Kind::Plain),
    ("__function_type_info", Kind::Function),
    ("__class_type_info", Kind::Plain),
    ("__si_class_type_info", Kind::OneBase),
    ("__vmi_class_type_info", Kind::Bases),
    ("__pointer_type_info", Kind::Pointer),
    ("__pointer_to_member_type_info", Kind::MemberPointer),
];

const FUNDAMENTAL_TYPES: &str = "v b w c a h s t i j l m x y n o f d e g Dn Ds Di Du";

/// Classes with no base, whose functions are modelled by hand.
const ROOTS: [&str; 6] = [
    "St9exception",
    "St16nested_exception",
    "NSt6thread6_StateE",
    "NSt13__future_base12_Result_baseE",
    "NSt3_V214error_categoryE",
    "N10__cxxabiv115__forced_unwindE",
];

/// Each with its base. Their `what()` is their name.
const BARE_EXCEPTIONS: [(&str, Option<&str>); 8] = [
    ("exception", None),
    ("bad_exception", Some("exception")),
    ("bad_alloc", Some("exception")),
    ("bad_array_new_length", Some("bad_alloc")),
    ("bad_cast", Some("exception")),
    ("bad_typeid", Some("exception")),
    ("bad_function_call", Some("exception")),
    ("bad_weak_ptr", Some("exception")),
];

/// Each with its base. They own a copy of their message.
const ERRORS: [(&str, &str); 11] = [
    ("logic_error", "exception"),
    ("domain_error", "logic_error"),
    ("invalid_argument", "logic_error"),
    ("length_error", "logic_error"),
    ("out_of_range", "logic_error"),
    ("future_error", "logic_error"),
    ("runtime_error", "exception"),
    ("range_error", "runtime_error"),
    ("overflow_error", "runtime_error"),
    ("underflow_error", "runtime_error"),
    ("system_error", "runtime_error"),
];

const IMPORTS: &str = "
    extern fn _ZdlPv(address);
    extern fn error.create(self, vtable, text);
    extern fn error.assign(self, other) -> word;
    extern fn error.destroy(self);
    extern fn error.throw(vtable, text);
    extern fn error.throw_bare(vtable);
";

fn mangled(name: &str) -> String {
    format!("{}{name}", name.len())
}

fn descriptor(name: &str, class: &str, rest: &str) -> String {
    let class = mangled(class);
    format!(
        "constant global _ZTI{name} = _ZTVN10__cxxabiv1{class}E + 2 * WORD, \"{name}\"{rest};\n"
    )
}

/// The descriptor, the vtable and the deleting destructor.
fn exception_class(name: &str, base: Option<&str>) -> String {
    let class = format!("St{}", mangled(name));
    let descriptor = base.map(|base| {
        descriptor(&class, "__si_class_type_info", &format!(", _ZTISt{}", mangled(base)))
    });
    descriptor.unwrap_or_default()
        + &format!(
            "constant global _ZTV{class} =
                0, _ZTI{class}, _ZN{class}D1Ev, _ZN{class}D0Ev, _ZNK{class}4whatEv;
            fn _ZN{class}D0Ev(self) {{ _ZN{class}D1Ev(self); _ZdlPv(self); }}\n"
        )
}

pub fn source() -> String {
    let mut source = IMPORTS.to_owned();
    for (class, kind) in DESCRIPTOR_CLASSES {
        let (class, kind) = (mangled(class), kind as u8);
        source += &format!("constant global _ZTVN10__cxxabiv1{class}E = 0, 0, {kind};\n");
    }
    for name in FUNDAMENTAL_TYPES.split(' ') {
        source += &descriptor(name, "__fundamental_type_info", "");
        for (prefix, qualifiers) in [("P", 0), ("PK", 1)] {
            let pointee = format!(", {qualifiers}, _ZTI{name}");
            source += &descriptor(&format!("{prefix}{name}"), "__pointer_type_info", &pointee);
        }
    }
    for name in ROOTS {
        source += &descriptor(name, "__class_type_info", "");
    }
    for (name, base) in BARE_EXCEPTIONS {
        let (class, thrower) = (mangled(name), mangled(&format!("__throw_{name}")));
        source += &exception_class(name, base);
        source += &format!(
            "fn _ZNSt{class}$dropEv(self) {{}}
            fn _ZNKSt{class}4whatEv() -> word {{ \"std::{name}\" }}
            fn _ZSt{thrower}v() {{ error.throw_bare(_ZTVSt{class}); }}\n"
        );
    }
    for (name, base) in ERRORS {
        let (class, thrower) = (mangled(name), mangled(&format!("__throw_{name}")));
        let create = format!("error.create(self, _ZTVSt{class}");
        source += &exception_class(name, Some(base));
        source += &format!(
            "fn _ZNSt{class}$newEPKc(self, text) {{ {create}, text); }}
            fn _ZNSt{class}$newERKN$stringE(self, string) {{ {create}, [string]); }}
            fn _ZNSt{class}$newERKS_, _ZNSt{class}$newEOS_(self, other) {{ {create}, [other + WORD]); }}
            fn _ZNSt{class}aSERKS_, _ZNSt{class}aSEOS_(self, other) -> word {{ error.assign(self, other) }}
            fn _ZNSt{class}$dropEv(self) {{ error.destroy(self); }}
            fn _ZNKSt{class}4whatEv(self) -> word {{ [self + WORD] }}
            fn _ZSt{thrower}PKc(text) {{ error.throw(_ZTVSt{class}, text); }}\n"
        );
    }
    source
}
