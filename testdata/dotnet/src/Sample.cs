// Attribute arguments of every kind, and the type shapes that the metadata reader tells apart.
using System;
using System.Collections.Generic;
using System.Diagnostics.Tracing;
using System.Reflection;
using System.Security;

[assembly: AssemblyVersion("1.2.3.4")]
[assembly: AssemblyFileVersion("5.6.7.8")]
[assembly: Sample.Note("on the assembly", Flag = true)]

namespace Sample
{
    public enum Small : sbyte { Minus = -2 }

    [AttributeUsage(AttributeTargets.All, AllowMultiple = true)]
    public class NoteAttribute : Attribute
    {
        public NoteAttribute(string text) { }
        public NoteAttribute(int number, ulong big, double real, char letter) { }
        public NoteAttribute(Type type, string[] list, object boxed) { }
        public NoteAttribute(Small own, AttributeTargets fourBytes, SecurityRuleSet oneByte) { }
        public NoteAttribute(EventKeywords eightBytes) { }

        public bool Flag { get; set; }
        public Small Level { get; set; }
        public Type[] Types;
    }

    [Note(null)]
    [Note(-7, ulong.MaxValue, 1.5, 'é')]
    [Note(typeof(Outer.Inner), new[] { "a", null }, new object[] { (short)-1, "b" })]
    [Note(Small.Minus, AttributeTargets.Class, SecurityRuleSet.Level2)]
    [Note(EventKeywords.AuditFailure)]
    [Note("named", Level = Small.Minus, Types = new[] { typeof(Outer) })]
    public abstract class Outer : List<string>, IComparable<Outer>
    {
        public interface Inner { }

        public string Literal => "héllo";
        public string Computed => Literal + Count;
        public abstract string Absent { get; }
        int IComparable<Outer>.CompareTo(Outer other) => 0;
    }
}
